"""The public model: typed equations, typed events or a list of rules."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sympatry.legible import Printable
from sympatry.model import printing
from sympatry.model.events import Definition
from sympatry.model.from_rules import definition_from_rules
from sympatry.model.from_text import definition_from_text
from sympatry.model.parameters import Parameter
from sympatry.model.rules import Rule

Resources = Sequence[str] | Mapping[str, int | Sequence[str]]


class Model:
    """What individuals do, from which the agents, the equations and every analysis are derived.

    Most models are typed, with `Model.from_equations` or `Model.from_events`. Calling `Model`
    itself builds one from rules that all species share. Its parameters are the names that the
    rules' rates use, with `turnover` and `immigration`.

    Args:
        name: What reports call the model.
        rules: Each `Rule` that an individual follows.
        resources: "shared" for one resource that all use, or "own" for one each. A resource with no
            rules of its own grows logistically.
        signed: The parameters that may be negative. A negative birth rate is a death rate, and the
            reverse.

    Examples:
        >>> births, deaths = sy.Rule("birth", "growth"), sy.Rule("death", "crowding * own")
        >>> logistic = sy.Model("crowded", [births, deaths])
    """

    #: Whether time passes in whole generations.
    generations = False

    def __init__(
        self,
        name: str,
        rules: Iterable[Rule],
        *,
        resources: str | None = None,
        signed: Iterable[str] = (),
    ) -> None:
        self._hold(
            definition_from_rules(name, rules, resources, signed, generations=self.generations)
        )

    def _hold(self, definition: Definition) -> None:
        self._definition = definition
        self.name = definition.name
        self.generations = definition.generations
        #: "shared" or "own" for rules, the resources' names for a typed model, or else None.
        self.resources = (definition.resources or None) if definition.typed else definition.sharing
        self.rules: tuple[Rule, ...] = definition.rules
        self.parameters: dict[str, Parameter] = dict(definition.parameters)

    @staticmethod
    def from_equations(text: str, *, name: str = "typed", resources: Resources = ()) -> "Model":
        """A model from differential equations or maps.

        An equation does not fix its events, so they are inferred: `print(model)` shows how. The
        manual's page "Your own model" describes the language.

        Args:
            text: The equations, one to a line.
            name: What reports call the model.
            resources: The populations that survival and CR3 leave out, as a list of names. A
                mapping such as `{"R": 3}` also gives an indexed resource its number of members.

        Examples:
            >>> logistic = sy.Model.from_equations("dN/dt = r*N*(1 - N/K)")
        """
        return model_from(definition_from_text("equations", text, name, resources))

    @staticmethod
    def from_events(text: str, *, name: str = "typed", resources: Resources = ()) -> "Model":
        """A model from events, each with its rate in density per unit time.

        Args:
            text: The events, one to a line or parted by semicolons, with each rate after a colon.
            name: What reports call the model.
            resources: The populations that survival and CR3 leave out, as a list of names. A
                mapping such as `{"R": 3}` also gives an indexed resource its number of members.

        Examples:
            >>> sis = sy.Model.from_events("S + I -> 2 I : beta*S*I; I -> S : gamma*I")
        """
        return model_from(definition_from_text("events", text, name, resources))

    def equations(self, *, latex: bool = False) -> list[str]:
        """The equations that the events add up to, one line for each, and then any shorthands.

        Args:
            latex: Write them in LaTeX.
        """
        return [Printable(line) for line in printing.equations(self._definition, latex)]

    def events(self) -> str:
        """The events, one to a line, as text that `Model.from_events` takes."""
        return Printable(printing.events_text(self._definition))

    def describe(self) -> str:
        """The equations, what individuals do, and the parameters, as text."""
        return Printable(printing.describe(self._definition))

    def __repr__(self) -> str:
        return str(self.describe())

    def _repr_latex_(self) -> str:
        return printing.notebook_latex(self._definition)


def model_from(definition: Definition) -> Model:
    model = object.__new__(Model)
    model._hold(definition)
    return model


def definition_of(model: Model) -> Definition:
    return model._definition


def model_fields(model: Model) -> dict[str, Any]:
    """The model as a scenario's [model] table."""
    held = model._definition
    if held.typed:
        members = {name: list(held.members.get(name, ())) for name in held.resources}
        listed = members if held.members else list(members)
        return {
            "name": held.name,
            held.form: held.text,
            **({"resources": listed} if listed else {}),
            **({"report": list(held.reported)} if held.reported else {}),
            **({"sbml": True} if held.sbml else {}),
        }
    rules = [
        {"effect": rule.effect, "rate": rule.rate, "name": rule.name, "of": rule.of}
        for rule in held.given
    ]
    resources = {"resources": held.sharing} if held.sharing else {}
    return {"name": held.name, "rules": rules, "signed": list(held.signed), **resources}
