"""The claims and their set-ups, read from the data files beside this one."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from sympatry.arguments import as_list
from sympatry.errors import unknown_name
from sympatry.scenario.changes import changed
from sympatry.scenario.scenario import Scenario


@dataclass(frozen=True)
class Claim:
    """The source says that `measure` is equal to, above or below the `published` value."""

    id: str
    study: str
    text: str
    published: float
    relation: str = "="
    #: "check" is the value of the study's check; `measures.py` has the others.
    measure: str = "check"
    of: str = "cr3"
    level: float = 0.0
    at: float | None = None
    after_rank: int = 0
    #: A study whose value is subtracted, community by community.
    minus: str | None = None
    #: Studies that depart from the printed set-up. They are shown, and never decide a status.
    readings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Study:
    id: str
    title: str
    setup: str
    #: Communities with equations and with individuals, and in the source.
    counts: list[int]
    printed: int | None = None
    horizons: list[int] = field(default_factory=lambda: [100, 2000])
    changes: dict[str, Any] = field(default_factory=dict)
    #: For a different reading that changes only something that the source leaves unstated: what.
    unstated: str | None = None
    vary: str | None = None
    #: Values of the sweep at which survival by rank is drawn.
    ranks_at: list[float] = field(default_factory=list)
    #: Names in `checks.py`: what is asked of each run, and which draws it is asked of.
    check: str | None = None
    premise: str | None = None
    #: Further sizes for individuals at the long horizon, each with its count.
    other_sizes: list[list[int]] = field(default_factory=list)

    @property
    def source(self) -> str:
        return _read("claims")["sources"][self.id.partition("-")[0]]

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(_read("claims")["sweeps"][self.vary]) if self.vary else ()

    def values_for(self, engine: str) -> tuple[float, ...]:
        skipped = (
            [] if engine == "ode" else _read("claims")["skipped_by_individuals"].get(self.vary)
        )
        return tuple(value for value in self.values if value not in skipped)

    def scenario(self, horizon: float, seed: int) -> Scenario:
        changes = {**self.changes, "t_end": horizon, "seed": seed}
        return published_scenario(self.id, self.setup, changes)


@cache
def _read(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / "data" / f"{name}.toml").read_text("utf-8"))


def published_scenario(name: str, setup: str, changes: dict[str, Any]) -> Scenario:
    return Scenario(name=name, **changed(_setup(setup), changes.items()))


def _setup(name: str) -> dict[str, Any]:
    fields = dict(_read("setups")[name])
    base = _setup(fields.pop("like")) if "like" in fields else {}
    return changed(base, fields.items())


@cache
def studies() -> dict[str, Study]:
    return {
        name: Study(name, **{key: value for key, value in fields.items() if key != "claims"})
        for name, fields in _read("claims")["studies"].items()
    }


def select(names: str | Iterable[str] | None = None) -> list[Claim]:
    """The claims with these ids, or whose ids start with these words; all by default."""
    claims = [
        Claim(f"{study}-{key}", study, **fields)
        for study, table in _read("claims")["studies"].items()
        for key, fields in table.get("claims", {}).items()
    ]
    ids = [claim.id for claim in claims]
    chosen: set[str] = set()
    for name in () if names is None else as_list(names):
        found = [name] if name in ids else [full for full in ids if full.startswith(f"{name}-")]
        if not found:
            tested = dict.fromkeys(claim.study for claim in claims)
            raise unknown_name("claim", name, [*_read("claims")["sources"], *tested, *ids])
        chosen.update(found)
    return [claim for claim in claims if claim.id in chosen or not chosen]
