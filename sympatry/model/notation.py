"""The equations and individual rules of a model made of `Rule`s, as text or LaTeX."""

import re

from sympatry.model.events import Definition
from sympatry.model.parameters import CONVENTIONS, Convention
from sympatry.model.rate import Response, Rivals, Symbol, parse_rate
from sympatry.model.rules import Rule

_SUBSCRIPTS = str.maketrans("ij", "ᵢⱼ")
_WORD = re.compile(r"\\mathrm|[a-z_]{2,}(?![a-z_(])")
_VERBS = {
    "birth": "gives birth",
    "death": "dies",
    "transfer": "moves to group j",
    "consume": "uses a unit of resource",
    "arrival": "arrives from outside",
}
_TEXTBOOK = {"growth": Convention("r", "r"), "competition": Convention("α", r"\alpha")}
_RESOURCE_VERBS = {"birth": "adds another", "death": "is lost"}


class _Notation:
    """Writes factors. With `swapped`, i and j trade places, as in the flow from j into i."""

    def __init__(self, model: Definition, latex: bool, swapped: bool = False) -> None:
        self.model, self.latex = model, latex
        self._swap = str.maketrans("ij", "ji") if swapped else {}
        self._minus = "-" if latex else "−"

    def indexed(self, base: str, index: str) -> str:
        index = index.translate(self._swap)
        if not self.latex:
            return base + index.translate(_SUBSCRIPTS)
        return f"{base}_{{{index}}}" if index else base

    def letter(self, name: str) -> str:
        convention = CONVENTIONS.get(name)
        if self.model.name == "lotka-volterra":
            convention = _TEXTBOOK.get(name, convention)
        earlier = list(self.model.parameters)
        earlier = earlier[: earlier.index(name)] if name in earlier else []
        taken = {CONVENTIONS[other].text for other in earlier if other in CONVENTIONS}
        if convention is None or convention.text in taken:
            return r"\mathrm{" + name.replace("_", r"\_") + "}" if self.latex else name
        return convention.latex if self.latex else convention.text

    def symbol(self, symbol: Symbol) -> str:
        if symbol.name is None:
            return f"{symbol.number:g}"
        parameter = self.model.parameters.get(symbol.name)
        scalar = parameter is not None and not parameter.axes
        return self.indexed(self.letter(symbol.name), "" if scalar else symbol.index)

    def density(self, of: str, index: str = "i") -> str:
        if of == "species":
            return self.indexed("u", index)
        return self.indexed("S", index if self.model.sharing == "own" else "")

    def fraction(self, top: str, bottom: str) -> str:
        if self.latex:
            return rf"\frac{{{top}}}{{{bottom}}}"
        return f"{top}/({bottom})" if " " in bottom else f"{top}/{bottom}"

    def product(self, factors: list[str]) -> str:
        # Parameters written as words need a visible sign between them.
        worded = sum(bool(_WORD.match(factor)) for factor in factors) > 1
        signs = (r"\cdot ", " · ") if worded else (r"\,", " ")
        return signs[not self.latex].join(f for f in factors if f != "1") or "1"

    def exp(self, exponent: str) -> str:
        return rf"e^{{-{exponent}}}" if self.latex else f"exp(−{exponent})"

    def sum(self, relation: str) -> str:
        if self.latex:
            return {"≠": r"\sum_{j \neq i}", "<": r"\sum_{j<i}", "": r"\sum_j"}[relation]
        return f"Σ(j{relation}i)" if relation else "Σⱼ"

    def response(self, kind: str, density: str, constant: Symbol | None) -> str:
        if constant is None:
            return density
        value = self.symbol(constant)
        if kind == "decay":
            return self.exp(self.product([value, density]))
        return self.fraction(density if kind == "saturating" else "1", f"{value} + {density}")

    def rivals(self, rivals: Rivals) -> str:
        rival = self.density("species", "j")
        terms = [self.symbol(rivals.weights), self.response("saturating", rival, rivals.saturation)]
        if rivals.decay:
            terms.append(self.response("decay", rival, rivals.decay))
        if rivals.resource:
            terms.append(self.response("saturating", self.density("resource"), rivals.resource))
        return f"{self.sum('<' if rivals.ranked else '≠')} {self.product(terms)}"

    def rate(self, rule: Rule) -> str:
        rate = parse_rate(rule.rate)
        scale = self.product([self.symbol(symbol) for symbol in rate.multipliers])
        if rate.divisors:
            scale = self.fraction(scale, self.product([self.symbol(s) for s in rate.divisors]))
            scale = f"({scale})" if rate.responses and not self.latex else scale
        factors = [scale, *(self._local(rule, response) for response in rate.responses)]
        if rate.season:
            amplitude, frequency, phase = map(self.symbol, rate.season)
            cosine = r"\cos" if self.latex else "cos"
            wave = f"1 {self._minus} {amplitude} {cosine}({frequency} t + {phase})"
            factors.append(self.fraction(wave if self.latex else f"({wave})", f"1 + |{amplitude}|"))
        if rate.rivals:
            factors.append(self.rivals(rate.rivals))
        return self.product(factors)

    def _local(self, rule: Rule, response: Response) -> str:
        density = self.density(rule.of if response.of == "own" else "resource")
        return self.response(response.kind, density, response.constant)

    def total(self, terms: list[tuple[int, str]]) -> str:
        written = " ".join(f"{'+' if sign > 0 else self._minus} {term}" for sign, term in terms)
        return written.removeprefix("+ ") or "0"

    def bracket(self, inside: str) -> str:
        return rf"\left[{inside}\right]" if self.latex else f"[{inside}]"


def equations(model: Definition, latex: bool) -> list[str]:
    write = _Notation(model, latex)
    if model.generations:
        return _generation_equations(write)
    kinds = ["species", "resource"] if model.sharing else ["species"]
    return [
        f"{write.fraction('d' + write.density(of), 'dt')} = {write.total(_terms(write, of))}"
        for of in kinds
    ]


def _terms(write: _Notation, of: str) -> list[tuple[int, str]]:
    rules = [rule for rule in write.model.rules if rule.rate != "turnover"]
    own = [
        (1 if rule.effect == "birth" else -1, write.rate(rule))
        for rule in rules
        if rule.of == of and rule.effect in ("birth", "death")
    ]
    terms = [(sign, write.product([rate, write.density(of)])) for sign, rate in own]
    if len(own) > 1:
        terms = [(1, f"{write.density(of)} {write.bracket(write.total(own))}")]
    swapped = _Notation(write.model, write.latex, swapped=True)
    for rule in rules:
        flow = write.product([write.density("species"), write.rate(rule)])
        if rule.effect == "arrival" and rule.of == of:
            terms.append((1, write.rate(rule)))
        elif rule.effect == "transfer" and of == "species":
            inflow = write.product([swapped.density("species"), swapped.rate(rule)])
            net = write.bracket(write.total([(1, inflow), (-1, flow)]))
            terms.append((1, f"{write.sum('≠')} {net}"))
        elif rule.effect == "consume" and of == "resource":
            everyone = r"\sum_i " if write.latex else "Σᵢ "
            terms.append((-1, flow if write.model.sharing == "own" else everyone + flow))
    return terms


def _generation_equations(write: _Notation) -> list[str]:
    if write.latex:
        return [
            r"u_i(t+1) = A_i\,u_i\,\exp\left(-\sum_j C_{ij}\,u_j\right) + I_i",
            r"C_{ij} = \sum_s \beta_{is}\,r_{js}/Q_s",
        ]
    return ["uᵢ(t+1) = Aᵢ uᵢ exp(−Σⱼ Cᵢⱼ uⱼ) + Iᵢ", "Cᵢⱼ = Σₛ βᵢₛ rⱼₛ/Qₛ"]


def individual_rules(model: Definition, latex: bool) -> list[tuple[str, str]]:
    """For each rule, what happens in words and its rate."""
    write = _Notation(model, latex)
    optional = {"turnover": "extra births and deaths", "immigration": "arrivals from outside"}
    rules = [(_in_words(model, r), write.rate(r)) for r in model.rules if r.rate not in optional]
    return rules + [
        (f"Optional {name} ({meaning}), 0 by default:", write.indexed(write.letter(name), "i"))
        for name, meaning in optional.items()
        if name in model.parameters
    ]


def _in_words(model: Definition, rule: Rule) -> str:
    who = "An individual" if rule.of == "species" else "A unit of resource"
    name = f" ({rule.name})" if rule.name else ""
    if model.generations and rule.effect != "arrival":
        if rule.effect == "birth":
            return f"{who} leaves a Poisson number of offspring with mean"
        return f"Each offspring survives with probability exp(−h), where h includes{name}"
    rate = "at a density per unit time of" if rule.effect == "arrival" else "at rate"
    verb = _RESOURCE_VERBS.get(rule.effect) if rule.of == "resource" else None
    return f"{who} {verb or _VERBS[rule.effect]}{name} {rate}"


def letter(model: Definition, parameter: str) -> str:
    return _Notation(model, latex=False).letter(parameter)
