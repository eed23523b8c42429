import pickle

import numpy as np
import pandas as pd
import pytest

import experiments
import sympatry as sy
from experiments.output.report import Report
from experiments.output.result import Result, report_of

PAIR = sy.load_scenario("coexistence", {"size": 5, "t_end": 1}, seed=1)
RIVALRY = "competition[fox,jackal]"
PLOTS = np.random.default_rng(1).poisson(np.geomspace(0.3, 30, 12), (8, 12))
SALES = pd.DataFrame({"country": list("ABCD"), "year": 2020, "value": [4, 3, 2, 1]})
SERIES = pd.DataFrame({"time": range(5), "fox": [0.1, 0.2, 0.35, 0.5, 0.6]})
#: Each result's released names, besides plot, save, summary and to_dict. Add; never take away.
RELEASED = {
    "Run": (
        lambda: sy.run(PAIR),
        "animate arrays outcomes plot_space profiles trajectories",
    ),
    "CrossCheck": (
        lambda: sy.crosscheck(PAIR, engine="fast", replicates=2),
        "animate causes densities engines_match engines_p equation explanations measures notes "
        "plot_concentration plot_space plot_survival replicates_needed runs scenario survival "
        "time_averages tolerance verdict",
    ),
    "Equilibria": (
        lambda: sy.equilibria(PAIR),
        "bifurcation_points bifurcations complete interaction invasion plot_bifurcations points "
        "regime ricker scenario stability states",
    ),
    "Extinction": (
        lambda: sy.extinction(PAIR, replicates=2),
        "curves engine notes plot_quasi_stationary quasi_stationary scenario times "
        "truncation_error",
    ),
    "SizeSweep": (
        lambda: sy.size_sweep(PAIR, sizes=[5], replicates=2),
        "rate scenario sizes smallest_size",
    ),
    "Threshold": (
        lambda: sy.threshold(PAIR, vary=RIVALRY, between=(0.1, 0.2), species="fox", engine="ode"),
        "agents crossings curve notes ode ode_at_horizon plot_sizes scenario",
    ),
    "ThresholdMap": (
        lambda: sy.threshold_map(PAIR, x=(RIVALRY, 0.1, 0.2), y=("growth", 1, 2), points=2),
        "boundaries outcomes regimes scenario",
    ),
    "Ensemble": (
        lambda: sy.ensemble(PAIR, 2, workers=1),
        "communities differences means scenario survival thresholds",
    ),
    "SpaceAnalysis": (
        lambda: sy.analyse_space("critical-patch", seed=1),
        "amplitudes critical fronts galerkin mesh_error modes notes positions scenario states",
    ),
    "MarketAnalysis": (
        lambda: sy.analyse_market(SALES),
        "categories comparison competition_fits correlation_trend correlations cr3_forecasts "
        "criteria environment_ranges excluded indices leaders notes read_as share_forecasts "
        "share_groups shares trends verdicts volume_forecasts volumes warnings",
    ),
    "Fit": (
        lambda: sy.fit(PAIR, SERIES, "growth[fox]", starts=1, draws=0),
        "curves draws estimates loglik regimes residuals rss scenario survivors",
    ),
    "NeutralFit": (
        lambda: sy.fit_neutral(PLOTS, draws=99, seed=1),
        "abundances boundary envelope estimates etienne ewens fisher_alpha fisher_alpha_interval "
        "octaves p_value read_as rejected seed statistics",
    ),
    "JointFit": (
        lambda: sy.fit_neutral(PLOTS, model="samples"),
        "abundances communities read_as samples seed",
    ),
    "SloanFit": (
        lambda: sy.fit_neutral(PLOTS, model="sloan"),
        "abundances read_as seed sloan taxa",
    ),
    "LognormalFit": (
        lambda: sy.fit_neutral(PLOTS, model="lognormal"),
        "abundances lognormal logseries octaves preferred read_as seed",
    ),
    "NeutralRuns": (
        lambda: sy.simulate_neutral(sy.NeutralCommunity(20, speciation=0.1), t_end=1, seed=1),
        "abundances community counts crosscheck diversity engine fixations genealogy landscape "
        "lifetimes octaves ranks seed species_area times",
    ),
    "NicheGradient": (
        lambda: sy.niche_gradient(competition=[1], t_end=1, replicates=1, draws=99, seed=1),
        "runs scenarios seed table",
    ),
    "Audit": (
        lambda: sy.reproduce("tokarev-weak", quick=True, workers=1),
        "claims horizons means models returns",
    ),
}


def last_subclasses(kind):
    below = kind.__subclasses__()
    return set().union(*map(last_subclasses, below)) if below else {kind.__name__}


def test_every_result_is_pinned():
    for name in experiments.__all__:
        getattr(experiments, name)
    assert last_subclasses(Result) == set(RELEASED), "add a quick call and the names to RELEASED"


@pytest.mark.parametrize("kind", RELEASED)
def test_a_result_has_its_released_names_pickles_and_hands_out_copies_of_tables(kind):
    make, names = RELEASED[kind]
    result = make()
    shown = {name for name in dir(result) if not name.startswith("_")}
    assert shown == {*names.split(), "plot", "save", "summary", "to_dict"}
    told = result.summary(), repr(result.to_dict())
    assert pickle.loads(pickle.dumps(result)).summary() == told[0]
    # Without `vary` there is no diagram.
    for name in shown - {"bifurcations"}:
        if isinstance(table := getattr(result, name), pd.DataFrame):
            for column in list(table):
                del table[column]
    assert (result.summary(), repr(result.to_dict())) == told


@pytest.mark.parametrize(
    ("call", "options"),
    [
        ("run", {}),
        ("crosscheck", {"engine": "fast"}),
        ("extinction", {}),
        ("size_sweep", {"sizes": [1000]}),
    ],
)
def test_a_summary_says_once_that_runs_stopped(call, options):
    cut_short = sy.load_scenario("coexistence", {"max_events": 100}, seed=1)
    result = getattr(sy, call)(cut_short, replicates=4, **options)
    assert result.summary().count(report_of(result).failure()) == 1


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
