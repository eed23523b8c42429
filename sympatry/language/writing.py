"""Writes an expression as text that parses back to the same value, or as LaTeX."""

import re
from itertools import groupby

from sympatry.language.tree import COMPARISONS, REDUCTIONS, Node

#: How tightly each operation binds; anything else is a leaf or a call.
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 3), "+": 4, "neg": 5, "*": 6, "^": 7}
_CALLED = {"least": "min", "most": "max"}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_LATEX_SIGNS = {"<=": r"\leq", ">=": r"\geq", "==": "=", "!=": r"\neq", "<": "<", ">": ">"}


def as_text(node: Node, within: int = 0) -> str:
    """`within` is the binding of the place where the text goes."""
    op, args, binding = node.op, node.args, _BINDING.get(node.op, 8)
    if op == "number":
        text, binding = repr(node.value).removesuffix(".0"), 5 if node.value < 0 else 8
    elif op == "+":
        text = as_text(args[0], 4) + "".join(
            f" - {as_text(arg.args[0], 6)}" if arg.op == "neg" else f" + {as_text(arg, 5)}"
            for arg in args[1:]
        )
    elif op == "*":
        parts = [
            f"/{as_text(arg.args[0], 7)}" if arg.op == "inv" else f"*{as_text(arg, 6)}"
            for arg in _with_powers(args)
        ]
        text = "".join(parts)[1:] if parts[0][0] == "*" else "1" + "".join(parts)
    elif op in ("neg", "inv"):
        text = "-" + as_text(args[0], 6) if op == "neg" else "1/" + as_text(args[0], 7)
        binding = 5
    elif op == "^":
        text = f"{as_text(args[0], 8)}^{as_text(args[1], 8)}"
    elif op in _BINDING:
        text = f" {op} ".join(as_text(arg, binding + 1) for arg in args)
    elif args:
        index = [node.name] * (op in REDUCTIONS)
        name = as_text(node.with_args(())) if op == "call" else _CALLED.get(op, op)
        text = f"{name}({', '.join([*index, *map(as_text, args)])})"
    else:
        indices = ",".join(map(str, node.indices))
        named = node.name + (f"[{indices}]" if indices else "")
        text = {"time": "t", "index": indices}.get(op, named)
    return f"({text})" if binding < within else text


def _with_powers(args: tuple[Node, ...]) -> list[Node]:
    """N*N as N^2."""
    joined = []
    for arg, run in groupby(args):
        copies = list(run)
        power = Node("^", (arg, Node("number", value=float(len(copies)))))
        joined += [power] if arg.op == "population" and 1 < len(copies) < 5 else copies
    return joined


def as_latex(node: Node, within: int = 0) -> str:
    op, args, binding = node.op, node.args, _BINDING.get(node.op, 8)
    if op == "number":
        text = re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", as_text(node))
        binding = 5 if "times" in text or node.value < 0 else 8
    elif op == "+":
        text = as_latex(args[0], 4) + "".join(
            f" - {as_latex(arg.args[0], 6)}" if arg.op == "neg" else f" + {as_latex(arg, 5)}"
            for arg in args[1:]
        )
    elif op in ("*", "inv"):
        text, binding = _latex_product(_with_powers(args) if op == "*" else [node]), 6
    elif op == "neg":
        text = "-" + as_latex(args[0], 6)
    elif op == "^":
        text = f"{{{as_latex(args[0], 8)}}}^{{{as_latex(args[1])}}}"
    elif op in _BINDING:
        sign = _LATEX_SIGNS.get(op, rf"\ \mathrm{{{op}}}\ ")
        text = f" {sign} ".join(as_latex(arg, binding + 1) for arg in args)
    elif op in REDUCTIONS:
        text = rf"\{_CALLED.get(op, op)}_{{{_letter(node.name)}}} {as_latex(args[0], 6)}"
        binding = 5
    elif op == "sqrt":
        text = rf"\sqrt{{{as_latex(args[0])}}}"
    elif args:
        name = _latex_name(node) if op == "call" else _letter("ln" if op == "log" else op)
        text = rf"{name}\left({', '.join(map(as_latex, args))}\right)"
    else:
        text = "t" if op == "time" else _latex_name(node)
    return rf"\left({text}\right)" if binding < within else text


def _latex_product(args: list[Node]) -> str:
    def joined(parts: list[Node], alone: int) -> str:
        written = [as_latex(part, 6 if len(parts) > 1 else alone) for part in parts]
        dotted = any(part.op == "number" for part in parts[1:]) or "mathrm" in "".join(
            text for text, part in zip(written, parts, strict=True) if not part.args
        )
        return (r" \cdot " if dotted else r"\,").join(written) or "1"

    above = [arg for arg in args if arg.op != "inv"]
    below = [arg.args[0] for arg in args if arg.op == "inv"]
    return rf"\frac{{{joined(above, 0)}}}{{{joined(below, 0)}}}" if below else joined(above, 6)


def _latex_name(node: Node) -> str:
    indices = [_letter(str(index)) for index in node.indices]
    if node.op == "index":
        return indices[0]
    parts = re.fullmatch(r"([^\W\d_]+)(?:_?(\d+)|_([^\W_]+))", node.name)
    base, lowered = (parts[1], [_letter(parts[2] or parts[3])]) if parts else (node.name, [])
    lowered += ["".join(indices)] * bool(indices)
    return _letter(base) + (f"_{{{','.join(lowered)}}}" if lowered else "")


def _letter(name: str) -> str:
    if name in _GREEK.split():
        return f"{{\\{name}}}"
    if name.isdecimal() or (len(name) == 1 and name != "_"):
        return name
    return r"\mathrm{" + name.replace("_", r"\_") + "}"
