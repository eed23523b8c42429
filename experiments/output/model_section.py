"""The part of a page that says what was studied: the equations, their numbers and the habitat."""

import json
from typing import Any

import pandas as pd

from experiments.output.equations import add_equations
from experiments.output.page import Page
from experiments.output.readings import reading_of
from experiments.output.wording import listed, several
from sympatry.habitat import Habitat
from sympatry.network import Network, patches_of
from sympatry.scenario.display import numbers_of
from sympatry.scenario.interventions import listed as as_interventions
from sympatry.scenario.scenario import Scenario, problem_of, source_of

_MOST_INTERVENTIONS = 6
_MOST_LINKS = 8
#: What a density is counted over, in each kind of habitat.
DENSITY_PER = {
    "mixed": "",
    "segment": " per unit length",
    "grid": " per unit area",
    "network": " in a patch",
}
_EDGES = {
    "absorbing": "At {} the edge is lethal (absorbing): whoever crosses it is lost.",
    "reflecting": "At {} the edge turns individuals back (reflecting).",
    "periodic": "The edges at {} are joined (periodic).",
}
_ALL_EDGES = {
    "absorbing": "Every edge is lethal (absorbing): whoever crosses one is lost.",
    "reflecting": "Every edge turns individuals back (reflecting).",
    "periodic": "Opposite edges are joined (periodic).",
}


def add_model_section(
    page: Page, scenario: Scenario, heading: str = "The model", remark: str = ""
) -> None:
    """The `remark` says how the work departed from these numbers, if it did."""
    page.heading(heading)
    add_equations(page, scenario)
    page.text(f"{_setting(scenario)} {_habitat(scenario.habitat)}")
    phrases, tables, matrices = numbers_of(source_of(scenario), patches_of(scenario.habitat))
    if phrases:
        page.text(f"{'Values' if len(phrases) > 1 else 'Value'}: {'; '.join(phrases)}.")
    titled = [("", table) for table in tables] + list(matrices.items())
    page.side_by_side([_with_labels(table, title) for title, table in titled])
    if not problem_of(scenario).model.typed and {"competition", "interaction"} & {
        title.split()[0] for title in matrices
    }:
        page.text("In the matrix, row i, column j is the effect of species j on species i.")
    page.bullets(_interventions(scenario))
    if remark:
        page.text(remark)
    if reading := reading_of(scenario, uses_events=False):
        reading.add_to(page)
    else:
        page.code(scenario.model.describe(), folded="What each individual does")
    fields = "\n".join(
        f"{name}: {json.dumps(value, ensure_ascii=False)[:5000]}"
        for name, value in scenario.to_dict().items()
    )
    page.code(fields, folded="The scenario as it was given (manifest.json holds all of it)")


def _with_labels(table: pd.DataFrame, corner: str) -> pd.DataFrame:
    shown = table.map(_cell)
    shown.insert(0, corner, table.index, allow_duplicates=True)
    return shown


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else "–" if pd.isna(value) else f"{value:.6g}"


def _setting(scenario: Scenario) -> str:
    habitat, sentences = scenario.habitat, []
    if not problem_of(scenario).model.typed:
        resource = ", and S that of the resource" * bool(scenario.model.resources)
        sentences.append(
            f"This is the model “{scenario.model.name}”. uᵢ is the density of species i{resource}."
        )
    if scenario.size == 1 and not habitat.spatial:
        sentences.append("The size is 1, so the variables count individuals.")
    else:
        sentences.append(
            f"A density of 1 stands for {several(scenario.size, 'individual')}"
            f"{DENSITY_PER[habitat.kind]} (the size)."
        )
    sentences.append(f"Time runs to t = {scenario.t_end:g}, and the seed is {scenario.seed}.")
    return " ".join(sentences)


def _habitat(habitat: Habitat) -> str:
    if isinstance(habitat, Network):
        return _network(habitat)
    if not habitat.spatial:
        return "Everyone is well mixed."
    sides = " × ".join(f"{side:g}" for side in habitat.length)
    shape = f"a segment of length {sides}" if habitat.kind == "segment" else f"a {sides} rectangle"
    cells = " × ".join(map(str, habitat.cells))
    return f"The habitat is {shape}, divided into {cells} cells. {_edges(habitat)}"


def _edges(habitat: Habitat) -> str:
    places: dict[str, list[str]] = {}
    for axis, length, pair in zip("xy", habitat.length, habitat.boundary, strict=False):
        for at, edge in zip((0, length), pair, strict=True):
            places.setdefault(edge, []).append(f"{axis} = {at:g}")
    if len(places) == 1:
        return _ALL_EDGES[next(iter(places))]
    return " ".join(_EDGES[edge].format(listed(where, 4)) for edge, where in places.items())


def _network(network: Network) -> str:
    names, links = network.patches, several(len(network.links), "link")
    text = (
        f"The habitat is a network of {several(len(names), 'patch', 'patches')} with {links}. "
        "Here ∇² stands for movement along the links: an individual takes one at its diffusion "
        "rate times the link's weight."
    )
    if 0 < len(network.links) <= _MOST_LINKS:
        weights = [f"{weight:g} from {names[i]} to {names[j]}" for i, j, weight in network.links]
        text += f" The weight is {listed(weights, _MOST_LINKS)}."
    return text


def _interventions(scenario: Scenario) -> list[str]:
    given = sorted(as_interventions(source_of(scenario).given.interventions), key=lambda i: i["at"])
    lines = []
    for each in given[:_MOST_INTERVENTIONS]:
        changes = [f"{name} is set to {_short(to)}" for name, to in each.get("set", {}).items()]
        changes += [f"{_short(by)} is added to {name}" for name, by in each.get("add", {}).items()]
        lines.append(f"At t = {each['at']:g}, {listed(changes, 6)}.")
    rest = len(given) - len(lines)
    return lines + [f"{several(rest, 'more intervention')} after that."] * bool(rest)


def _short(value: Any) -> str:
    return text if len(text := str(value)) <= 80 else f"{text[:79]}…"
