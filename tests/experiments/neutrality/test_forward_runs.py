"""Both engines against exact results. Each check has an error rate of about 1 in 10,000."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import betabinom, binom

from abm.neutral.community import NeutralCommunity
from abm.neutral.statistics.summaries import species_area
from abm.neutral.theory import mean_fixation_time
from experiments import simulate_neutral
from tests.abm.neutral.exact import averages, follows, identity_chances, urn_law


@pytest.fixture(params=["fast", "mesa"])
def engine(request):
    return request.param


@pytest.fixture
def run(engine):
    def simulate(t_end, samples=2, **fields):
        replicates = 2000 if engine == "fast" else 400
        options = {"samples": samples, "replicates": replicates, "engine": engine}
        return simulate_neutral(
            NeutralCommunity(**fields), t_end=t_end, seed=1, workers=1, **options
        )

    return simulate


def final_abundances(runs):
    return [counts for _, counts in runs.abundances.groupby("replicate")["count"]]


def absorption(size, advantage=1.0):
    """From the master equation: for each count, the chance of taking over and the mean wait."""
    n = np.arange(1, size)
    up = (size - n) * advantage * n / (advantage * n + size - n - 1)
    down = n * (size - n) / (advantage * (n - 1) + size - n)
    rates = np.diag(up + down) - np.diag(up[:-1], 1) - np.diag(down[1:], -1)
    wins, waits = np.linalg.solve(rates, np.column_stack([up * (n == size - 1), n * 0 + 1])).T
    return dict(zip(n, zip(wins, waits, strict=True), strict=True))


def test_the_fixation_formula_solves_the_master_equation():
    for count, (_, wait) in absorption(30).items():
        assert mean_fixation_time(np.array([count, 0, 30 - count])) == pytest.approx(wait)
    # From all distinct, k lineages merge at rate k(k − 1)/(J − 1).
    assert mean_fixation_time(np.ones(30, int)) == pytest.approx(29 * (1 - 1 / 30))


def test_each_species_fixes_as_often_as_its_share_and_as_soon_as_theory_says(run):
    runs = run(500, initial=[1, 3, 6])
    winners, times = runs.fixations["winner"].to_numpy(int), runs.fixations["time"]
    assert averages(winners[:, None] == [0, 1, 2], [0.1, 0.3, 0.6])
    expected = runs.to_dict()["fixation_time"]["theory"]
    assert averages(times, expected)
    assert not averages(times, 1.3 * expected)


def test_a_fitter_species_fixes_as_the_master_equation_says(run):
    fixations = run(500, initial=[3, 7], fitness=[1.3, 1]).fixations
    wins, wait = absorption(10, 1.3)[3]
    assert averages(fixations["winner"] == 0, wins)
    assert averages(fixations["time"], wait)
    assert not averages(fixations["winner"] == 0, 0.3)


def test_heterozygosity_decays_exponentially(run):
    runs = run(6, samples=4, initial=[4, 4, 4])
    simpson = runs.diversity["simpson"].to_numpy().reshape(-1, 4)
    assert averages(simpson, 8 / 11 * np.exp(-2 * runs.times / 11))
    assert not averages(simpson, 8 / 11 * np.exp(-runs.times / 11))
    assert runs.to_dict()["simpson"]["theory"] == pytest.approx(8 / 11 * np.exp(-12 / 11))


def test_speciation_leads_from_one_species_to_ewens_law(run):
    runs = run(25, individuals=7, speciation=0.25, initial="monodominant")
    assert follows(final_abundances(runs), urn_law(7, 2.0, np.inf))
    assert not follows(final_abundances(runs), urn_law(7, 3.0, np.inf))
    richness = runs.diversity.query("time == 25")["richness"]
    assert richness.tolist() == [len(counts) for counts in final_abundances(runs)]
    assert averages(richness, sum(2 / (2 + i) for i in range(7)))
    # Little's law: richness is the rate of arrival times the mean lifetime.
    early = runs.lifetimes.query("arrived < 2")["lifetime"]
    assert averages(early, sum(2 / (2 + i) for i in range(7)) / (0.25 * 7))


def test_immigration_leads_to_etiennes_law(run):
    runs = run(25, individuals=7, immigration=0.4, theta=3, initial="distinct")
    assert follows(final_abundances(runs), urn_law(7, 3.0, 4.0))
    assert not follows(final_abundances(runs), urn_law(7, 3.0, np.inf))


def test_the_sampled_state_is_stationary(run):
    runs = run(4, individuals=11, immigration=0.2, metacommunity=[3, 7])
    law = betabinom(11, 2.5 * 0.3, 2.5 * 0.7)
    assert averages(runs.counts[:, :, 0], law.mean())
    assert averages(runs.counts[:, :, 0] ** 2, law.moment(2))
    # A plain sample of the metacommunity has the same mean, and less spread.
    assert not averages(runs.counts[:, :, 0] ** 2, binom(11, 0.3).moment(2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "dispersal", "boundary"), [((9,), 2, "periodic"), ((2, 5), 1, "reflecting")]
)
def test_runs_in_space_reach_the_exact_diversity(run, shape, dispersal, boundary):
    space = {"shape": shape, "dispersal": dispersal, "boundary": boundary}
    runs = run(15, speciation=0.3, initial="monodominant", **space)
    simpson = runs.diversity.query("time == 15")["simpson"]

    def expected(speciation):
        same = identity_chances(shape, dispersal, boundary, speciation)
        return (1 - same).sum() / (same.size - len(same))

    assert averages(simpson, expected(0.3))
    assert not averages(simpson, expected(0.2))


def test_new_species_with_unequal_fitness_lower_diversity(run):
    fields = {"individuals": 12, "speciation": 0.1, "initial": "distinct"}
    simpson = run(12, fitness_spread=0.9, **fields).diversity.query("time == 12")["simpson"]
    theta = 0.1 * 11 / 0.9
    assert simpson.mean() < theta / (1 + theta) - 3.9 * simpson.sem()


def test_a_replicate_depends_only_on_the_seed_and_its_number(engine):
    community = NeutralCommunity(40, speciation=0.05, fitness_spread=0.1)
    few = simulate_neutral(
        community, t_end=9, samples=2, replicates=2, engine=engine, seed=4, workers=1
    )
    workers = 2 if engine == "fast" else 1
    many = simulate_neutral(
        community, t_end=9, replicates=5, engine=engine, seed=4, workers=workers
    )
    for name in ("abundances", "lifetimes"):
        pd.testing.assert_frame_equal(
            getattr(few, name), getattr(many, name).query("replicate < 2")
        )


def test_species_area_averages_whole_quadrats():
    sites = np.array([[0, 0, 1, 2], [0, 0, 1, 1], [3, 3, 4, 5], [3, 0, 6, 7]])
    assert species_area(sites) == {1: 1, 4: (1 + 2 + 2 + 4) / 4, 9: 4, 16: 8}
    assert species_area(np.array([5, 5, 6, 7])) == {1: 1, 2: 1.5, 3: 2, 4: 3}
