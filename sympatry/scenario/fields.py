"""The fields of a scenario file and their plain types. Arrays are checked in `values`."""

from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from sympatry import limits
from sympatry.errors import InputError, brief, unknown_name
from sympatry.model.parameters import CONVENTIONS

Positive = Annotated[float, Field(gt=0, le=limits.DENSITY)]
F = TypeVar("F", bound="Fields")


class Fields(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


class ScenarioFields(Fields):
    model: Any
    species: Any = None
    size: Annotated[float, Field(ge=1e-6, le=limits.DENSITY)] = 1000
    t_end: Positive
    samples: Annotated[int, Field(ge=2, le=limits.SAMPLES)] = 101
    initial: Any
    cutoff: Annotated[float, Field(ge=0)] = 0.001
    seed: Any = None
    max_individuals: Annotated[float, Field(ge=1, le=1e15)] | None = None
    max_events: Annotated[float, Field(ge=1, le=1e18)] | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    habitat: dict[str, Any] | None = None
    entries: dict[str, float] = Field(default_factory=dict)
    interventions: Any = None


class InterventionFields(Fields):
    at: Annotated[float, Field(ge=0)]
    set: dict[str, Any] = Field(default_factory=dict)
    add: dict[str, Any] = Field(default_factory=dict)


class HabitatFields(Fields):
    kind: Literal["segment", "grid", "network"]
    length: Any = 1.0
    cells: Any = None
    boundary: Any = "reflecting"
    diffusion: Any
    resource_diffusion: Any = 0.0
    links: Any = None
    patches: Any = None
    both_ways: bool = False
    positions: Any = None


class RuleFields(Fields):
    effect: str
    rate: str
    name: str = ""
    of: str = "species"


class ModelFields(Fields):
    name: str | None = None
    equations: Any = None
    events: Any = None
    rules: list[Any] = Field(default_factory=list)
    resources: Any = None
    signed: list[str] = Field(default_factory=list)
    report: list[str] = Field(default_factory=list)
    sbml: bool = False


def checked(fields: type[F], given: Any, where: str = "") -> F:
    """`given` as `fields`, or an error about the first thing wrong with it."""
    try:
        return fields.model_validate(given)
    except ValidationError as failure:
        # A misspelt field also shows as a missing one, and the misspelling is the cause.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise _explained(error, fields, where) from None


def _explained(error: ErrorDetails, fields: type[Fields], where: str) -> InputError:
    field = ".".join(str(part) for part in (where, *error["loc"]) if part != "")
    if error["type"] == "extra_forbidden":
        if not where and error["loc"][-1] in ("equations", "events", "resources"):
            return InputError(f"{field}: this belongs to the model. Put it under [model].")
        if not where and error["loc"][-1] in (*CONVENTIONS, "initial_resource"):
            return InputError(f"{field}: this is a parameter. Put it under [parameters].")
        place = f"field of {where}" if where else "scenario field"
        return unknown_name(place, error["loc"][-1], fields.model_fields)
    if error["type"] == "missing":
        return InputError(f"{field}: this field is required. Add it to the scenario.")
    if error["type"] == "literal_error":
        choices = get_args(fields.model_fields[str(error["loc"][0])].annotation)
        return unknown_name(field, error["input"], choices)
    if error["type"] in ("model_type", "dict_type"):
        return InputError(
            f"{field}: give a table of names and values, not {brief(error['input'])}."
        )
    demand = error["msg"].replace("Input should be", "give a value that is")
    return InputError(f"{field}: {demand}, not {brief(error['input'])}.")
