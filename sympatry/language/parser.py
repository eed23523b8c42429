"""The grammar: expressions, and the statements that hold them. Names are not yet told apart."""

import math
from collections.abc import Callable
from itertools import islice, pairwise
from typing import NamedTuple

from sympatry import limits
from sympatry.errors import InputError
from sympatry.language.tokens import Token, statements
from sympatry.language.tree import COMPARISONS, Index, Node, Place, number

#: One side of an event: how many of which population.
Side = tuple[tuple[int, Node], ...]
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_OPERANDS = ("name", "number", *_CLOSING)
_SUMS = ("sum", "Σ")
_FORMS = (
    "Write an equation as dN/dt = ..., a map as N(t+1) = ..., an event as S -> I : rate, "
    "or a shorthand as name = ..."
)


class Assignment(NamedTuple):
    #: "flow" for dN/dt, "map" for N(t+1), or "shorthand", whose target may be a call.
    kind: str
    target: Node
    value: Node


class Arrow(NamedTuple):
    label: str
    left: Side
    #: "->", or "=>" for a generation's offspring.
    sign: str
    right: Side
    rate: Node
    at: Place


def parse(text: str, field: str) -> list[Assignment | Arrow]:
    return [_Parser(tokens).statement() for tokens in statements(text, field)]


def parse_expression(text: str, field: str) -> Node:
    lines = statements(text, field)
    if len(lines) != 1:
        raise InputError(f"{field}: give a number, or one expression in quotes.")
    parser = _Parser(lines[0])
    node = parser.expression()
    if parser.next.kind != "end":
        raise parser.unexpected("the end of the line")
    return node


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.position, self.nesting = tokens, 0, 0
        self.in_map = False

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *kinds: str) -> Token | None:
        token = self.next
        if token.kind not in kinds:
            return None
        self.position += 1
        return token

    def take_word(self, word: str) -> Token | None:
        return self.take("name") if self.next.text == word else None

    def statement(self) -> Assignment | Arrow:
        kinds = [token.kind for token in self.tokens]
        if "<->" in kinds:
            raise self.tokens[kinds.index("<->")].at.error("give each direction a line of its own.")
        statement: Assignment | Arrow
        if "->" in kinds or "=>" in kinds:
            statement = self.arrow()
        elif "=" in kinds:
            kind, target = self.target()
            self.in_map = kind == "map"
            statement = Assignment(kind, target, self.expression())
        else:
            raise self.next.at.error(f"this line has no = and no arrow. {_FORMS}")
        if self.next.kind != "end":
            raise self.unexpected("the end of the line")
        return statement

    def target(self) -> tuple[str, Node]:
        """The left side of an equation, up to and including its = sign."""
        first = self.next
        end = [token.kind for token in self.tokens].index("=")
        words = "".join(token.text for token in self.tokens[:end])
        name = None
        if words.startswith("d") and words.endswith("/dt") and first.kind == "name":
            kind, endings = "flow", ("/dt", "(t)/dt", ")/dt")
            if first.text == "d":
                self.position += 1
                self.take("(")
            else:
                self.tokens[0] = first._replace(text=first.text[1:])
        elif "'" in words:
            kind, endings = "flow", ("'", "'(t)", "")
        elif words.endswith(("(t+1)", "[t+1]")):
            kind, endings = "map", ("(t+1)", "[t+1]", "(t+1)")
        else:
            kind, endings = "shorthand", ("", "", "")
        if self.next.kind == "name" and kind == "shorthand":
            name = self.atom()
        elif token := self.take("name"):
            self.take(*["'"] * (self.tokens[self.position + 1].kind == "["))
            indexed = self.tokens[self.position + 1].text != "t"
            name = Node("name", (), token.text, self.indices() if indexed else (), at=token.at)
        rest = "".join(token.text for token in self.tokens[self.position : end])
        if name is None or self.position > end or rest not in endings:
            raise first.at.error(f"the left side is not understood. {_FORMS}")
        self.position = end + 1
        return kind, name

    def arrow(self) -> Arrow:
        at, label = self.next.at, ""
        if self.next.kind == "name" and self.tokens[1].kind == ":":
            label, self.position = self.next.text, 2
        left = self.side()
        sign = self.take("->", "=>")
        if sign is None:
            raise self.next.at.error("list populations joined by +, as in S + I -> 2 I : rate.")
        right = self.side()
        if not self.take(":"):
            raise self.next.at.error("a colon and the rate should follow, as in I -> R : gamma*I.")
        return Arrow(label, left, sign.kind, right, self.expression(), at)

    def side(self) -> Side:
        if self.next.text == "0" and self.tokens[self.position + 1].kind in ("->", "=>", ":"):
            self.position += 1
        found: list[tuple[int, Node]] = []
        while self.take("+") if found else self.next.kind in ("name", "number"):
            copies, start = 1.0, self.next
            if self.take("number"):
                copies = float(start.text)
                self.take("*")
            name = self.take("name")
            if not (name and 1 <= copies <= limits.EVENT_CHANGE and copies.is_integer()):
                raise start.at.error(
                    f"write a population, or a whole number of them up to {limits.EVENT_CHANGE:,}, "
                    "as in 2 I. Put a fraction or a parameter into the rate of an event of its own."
                )
            found.append((int(copies), Node("name", (), name.text, self.indices(), at=name.at)))
        return tuple(found)

    def indices(self) -> tuple[Index, ...]:
        found: list[Index] = []
        opening = self.take("[")
        while opening and (not found or self.take(",")):
            token = self.take("name", "number")
            whole = token and token.text.isdecimal() and len(token.text) < 7
            if not (token and (token.kind == "name" or whole)) or self.next.kind not in ",]":
                raise opening.at.error(
                    "an index is a letter or a whole number, as in a[i,j] or N[1]. "
                    "To multiply by a bracket, write * before it."
                )
            found.append(int(token.text) if whole else token.text)
            if self.next.kind == "]" and self.tokens[self.position + 1].kind == "[":
                self.position += 1
                self.tokens[self.position] = self.next._replace(kind=",")
        if opening:
            self.close(opening)
        return tuple(found)

    def expression(self) -> Node:
        return self.nested(self.conditional)

    def nested(self, read: Callable[[], Node]) -> Node:
        self.nesting += 1
        if self.nesting > limits.EXPRESSION_NESTING:
            raise self.next.at.error(
                f"this is nested more than {limits.EXPRESSION_NESTING} deep. Simplify it."
            )
        node = read()
        self.nesting -= 1
        return node

    def conditional(self) -> Node:
        value = self.logic()
        if not (word := self.take_word("if")):
            return value
        condition = self.logic()
        if not self.take_word("else"):
            raise word.at.error("write a if condition else b, or if(condition, a, b).")
        return Node("if", (condition, value, self.expression()), at=word.at)

    def logic(self) -> Node:
        options = [[self.comparison()]]
        while word := self.take_word("and") or self.take_word("or"):
            if word.text == "or":
                options.append([])
            options[-1].append(self.comparison())
        return _joined("or", [_joined("and", parts) for parts in options])

    def comparison(self) -> Node:
        left, links = self.sum(), []
        while sign := self.take(*COMPARISONS):
            right = self.sum()
            links.append(Node(sign.kind, (left, right), at=sign.at))
            left = right
        return _joined("and", links or [left])

    def sum(self) -> Node:
        terms = [] if self.next.kind == "-" else [self.product()]
        while sign := self.take("+", "-"):
            term = self.product()
            terms.append(Node("neg", [term], at=sign.at) if sign.kind == "-" else term)
        return _joined("+", terms)

    def product(self, index: str = "") -> Node:
        """Given an `index`, it ends with the last factor that mentions it."""
        parts = [self.power()]
        while (not index or self.mentioned_ahead(index)) and (sign := self.take("*", "/")):
            part = self.power()
            parts.append(Node("inv", [part], at=sign.at) if sign.kind == "/" else part)
        return _joined("*", parts)

    def mentioned_ahead(self, index: str) -> bool:
        """In what is left of this product."""
        depth = 0
        for before, token in pairwise(islice(self.tokens, self.position - 1, None)):
            depth += (token.kind in _CLOSING) - (token.kind in _CLOSING.values())
            joins = token.kind in ("+", "-") and before.kind not in ("*", "/", "^")
            if depth < 0 or (not depth and (joins or token.kind in (",", *COMPARISONS))):
                return False
            if token.text == index:
                return True
        return False

    def power(self) -> Node:
        if sign := self.take("-", "+"):
            value = self.nested(self.power)
            return Node("neg", [value], at=sign.at) if sign.kind == "-" else value
        base = self.atom()
        if sign := self.take("^"):
            return Node("^", (base, self.nested(self.power)), at=sign.at)
        return base

    def atom(self) -> Node:
        if token := self.take("number"):
            if not math.isfinite(float(token.text)):
                raise token.at.error("this number is too large. Change the units.")
            return number(float(token.text), token.at)
        if opening := self.take(*_CLOSING):
            inside = self.expression()
            self.close(opening)
            return inside
        if not (token := self.take("name")):
            raise self.next.at.error(
                f"a name, a number or a bracket should come before {self.next.text}."
            )
        indices = self.indices()
        if token.text in _SUMS and len(indices) == 1 and self.next.kind in _OPERANDS:
            # As a paper writes it: Σⱼ aᵢⱼ*Nⱼ.
            index = Node("name", name=str(indices[0]), at=token.at)
            body = self.nested(lambda: self.product(index.name))
            return Node("call", (index, body), "sum", at=token.at)
        if self.in_map and indices[-1:] == ("t",):
            return Node("call", [Node("name", name="t")], token.text, indices[:-1], at=token.at)
        if not (opening := self.take("(")):
            return Node("name", (), token.text, indices, at=token.at)
        args = [self.expression()]
        while self.take(","):
            args.append(self.expression())
        self.close(opening)
        return Node("call", args, token.text, indices, at=token.at)

    def close(self, opening: Token) -> None:
        wanted = _CLOSING[opening.kind]
        if self.next.kind == "end":
            raise opening.at.error(f"this bracket is never closed. Add {wanted}.")
        if not self.take(wanted):
            raise self.unexpected(wanted)

    def unexpected(self, wanted: str) -> InputError:
        before, token = self.tokens[self.position - 1], self.next
        if token.kind in _OPERANDS:
            remedy = f"To multiply, write {before.text}*{token.text}."
            if before.text in ("sqrt", "exp", "log", "ln", "sin", "cos"):
                remedy = f"A function needs brackets: {before.text}({token.text})."
            elif before.kind in _CLOSING.values():
                remedy = "To multiply, write * here."
                if token.kind == "(":
                    remedy += " A function's power follows it: sin(t)^2."
            return token.at.error(f"a sign is missing before {token.text}. {remedy}")
        if token.kind == ",":
            return token.at.error("a comma is not expected here. Write decimals with a point.")
        if token.kind == "=":
            return token.at.error("give each equation a line of its own, and compare with ==.")
        if token.kind in _CLOSING.values():
            return token.at.error("this bracket closes nothing that is open. Check the brackets.")
        return token.at.error(f"{token.text} stands where {wanted} should be. Remove it.")


def _joined(op: str, parts: list[Node]) -> Node:
    return parts[0] if len(parts) == 1 else Node(op, parts)
