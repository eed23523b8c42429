"""Writes an expression without indices as MathML."""

from xml.etree.ElementTree import Element

from sympatry.language.tree import Node, number
from sympatry.sbml.formulas import COMPARISONS, FUNCTIONS, ONE, ZERO, times
from sympatry.sbml.library import OTHERS

_TAGS = {
    **{op: name.lower() for name, op in (COMPARISONS | FUNCTIONS).items()},
    "neg": "minus",
    "^": "power",
    "sqrt": "root",
}
_CONDITIONS = (*COMPARISONS.values(), "and", "or")


def element(tag: str, *children: Element, text: str | None = None, **attributes: str) -> Element:
    made = Element(tag, attributes)
    made.extend(children)
    made.text = text
    return made


def math(content: Element) -> Element:
    return element("math", content, xmlns="http://www.w3.org/1998/Math/MathML")


def value(node: Node) -> Element:
    op, args = node.op, node.args
    if op == "number":
        return _number(node.value)
    if op in ("population", "parameter"):
        return element("ci", text=node.name)
    if op == "time":
        url = "http://www.sbml.org/sbml/symbols/time"
        return element("csymbol", text="t", encoding="text", definitionURL=url)
    if op == "others":
        return element("apply", element("ci", text=OTHERS), value(args[0]))
    if op == "if" or op in _CONDITIONS:
        test, yes, no = args if op == "if" else (node, ONE, ZERO)
        piece = element("piece", value(yes), condition(test))
        return element("piecewise", piece, element("otherwise", value(no)))
    if op in ("*", "inv"):
        parts = args if op == "*" else (node,)
        above = [part for part in parts if part.op != "inv"]
        below = [part.args[0] for part in parts if part.op == "inv"]
        if below:
            return _applied("divide", value(times(*above)), value(times(*below)))
        return _applied("times", *map(value, above))
    if op == "+":
        gains = [arg for arg in args if arg.op != "neg"]
        losses = [arg.args[0] for arg in args if arg.op == "neg"]
        sums = [_sum(terms) for terms in (gains, losses) if terms]
        return _applied("minus", *sums) if losses else sums[0]
    return _applied(_TAGS.get(op, op), *map(value, args))


def condition(node: Node) -> Element:
    if node.op in ("and", "or"):
        return _applied(node.op, *map(condition, node.args))
    if node.op in _CONDITIONS:
        return _applied(_TAGS[node.op], *map(value, node.args))
    return _applied("neq", value(node), value(number(0)))


def _sum(terms: list[Node]) -> Element:
    return _applied("plus", *map(value, terms)) if len(terms) > 1 else value(terms[0])


def _applied(tag: str, *args: Element) -> Element:
    return element("apply", element(tag), *args)


def _number(size: float) -> Element:
    mantissa, _, exponent = repr(size).removesuffix(".0").partition("e")
    made = element("cn", text=mantissa, **{"sbml:units": "dimensionless"})
    if exponent:
        made.set("type", "e-notation")
        made.append(element("sep"))
        made[0].tail = str(int(exponent))
    return made
