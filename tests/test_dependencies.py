import tomllib
from importlib.util import find_spec
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from abm import Community

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]


@pytest.mark.parametrize(
    ("system", "machine", "capped"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("linux", "x86_64", False)],
)
def test_only_intel_macs_are_held_to_the_last_numba_built_for_them(system, machine, capped):
    def allowed(name, version):
        return all(
            version in need.specifier
            for need in map(Requirement, PROJECT["dependencies"])
            if need.name == name
            and (
                not need.marker
                or need.marker.evaluate({"sys_platform": system, "platform_machine": machine})
            )
        )

    assert allowed("numba", "0.62.1") and allowed("numpy", "2.3.5")
    assert allowed("numba", "0.63.0") == allowed("numpy", "2.4.0") == (not capped)


@pytest.mark.skipif(not find_spec("solara"), reason="needs the classroom extra")
@pytest.mark.filterwarnings("ignore")
def test_mesas_own_visualisation_shows_a_community():
    import ipyvuetify
    import solara
    from mesa.visualization import SolaraViz

    model = solara.reactive(first := Community("small-population", seed=1))
    page = SolaraViz(model, components=[], model_params={"setup": "small-population"})
    _, shown = solara.render(solara.AppLayout(children=[page]), handle_error=False)
    for label in ("Step", "Reset"):
        shown.find(ipyvuetify.Btn, children=[label]).widget.click()
    shown.close()
    assert first.now > 0 == model.value.now
