import pytest

import experiments as ex
from experiments.output.report import Report
from sympatry import load_scenario

PAIR = load_scenario("coexistence", {"size": 5, "t_end": 1}, seed=1)
RIVALRY = "competition[fox,jackal]"
#: Each result's released names, besides plot, save, summary and to_dict. Add; never take away.
RELEASED = {
    "run": ({}, "animate arrays outcomes plot_space profiles trajectories"),
    "crosscheck": (
        {"engine": "fast", "replicates": 2},
        "animate causes densities engines_match engines_p equation explanations measures notes "
        "plot_concentration plot_space plot_survival replicates_needed runs scenario survival "
        "time_averages tolerance verdict",
    ),
    "equilibria": (
        {},
        "bifurcation_points bifurcations complete interaction invasion plot_bifurcations points "
        "regime ricker scenario stability states",
    ),
    "extinction": (
        {"replicates": 2},
        "curves engine notes plot_quasi_stationary quasi_stationary scenario times "
        "truncation_error",
    ),
    "size_sweep": ({"sizes": [5], "replicates": 2}, "rate scenario sizes smallest_size"),
    "threshold": (
        {"vary": RIVALRY, "between": (0.1, 0.2), "species": "fox", "engine": "ode"},
        "agents crossings curve notes ode ode_at_horizon plot_sizes scenario",
    ),
    "threshold_map": (
        {"x": (RIVALRY, 0.1, 0.2), "y": ("growth", 1, 2), "points": 2, "replicates": 1},
        "boundaries outcomes regimes scenario",
    ),
}


@pytest.mark.parametrize("call", RELEASED)
def test_a_result_shows_its_released_names_and_no_others(call):
    options, names = RELEASED[call]
    result = getattr(ex, call)(PAIR, workers=1, **options)
    shown = {name for name in dir(result) if not name.startswith("_")}
    assert shown == {*names.split(), "plot", "save", "summary", "to_dict"}


class Bare(Report):
    title = headline = lambda self: "Nothing."
    document = manifest = tables = dict

    def lead(self):
        return self.record

    def failure(self):
        return "It stopped."


def test_a_summary_has_no_gaps_for_missing_parts():
    assert Bare(["So."]).summary() == "Nothing.\nSo."


@pytest.mark.parametrize("lead", [[], ["It stopped. So there is no average."]])
def test_a_page_tells_a_failure_once(lead):
    assert Bare(lead).overview().fragment().count("It stopped.") == 1
