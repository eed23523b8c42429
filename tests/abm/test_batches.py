import inspect

import mesa
import numpy as np
import pytest

from abm import Community, NeutralCommunity, NeutralModel
from sympatry import InputError, load_scenario

pytestmark = pytest.mark.filterwarnings("ignore:The `iterations` keyword")

PAIR = load_scenario("coexistence", {"size": 200, "t_end": 1, "samples": 5}, seed=1)
TAKES_RNG = "rng" in inspect.signature(mesa.batch_run).parameters
SHOWN = 4


def batch(parameters, model=Community, columns=PAIR.species, **options):
    """Each run's first rows. Mesa 3.3 leaves out the last."""
    options |= {"data_collection_period": 1, "display_progress": False, "max_steps": 8}
    runs = {}
    for row in mesa.batch_run(model, parameters, **options):
        runs.setdefault(row["RunId"], []).append(tuple(row[name] for name in columns))
    return [tuple(runs[run][: SHOWN if model is Community else 8]) for run in sorted(runs)]


def alone(*arguments, **options):
    community = Community(*arguments, **options)
    community.run_model()
    table = community.datacollector.get_model_vars_dataframe()[list(PAIR.species)]
    return tuple(map(tuple, table.to_numpy()[:SHOWN]))


def test_iterations_of_a_seeded_scenario_are_its_replicates():
    runs = batch({"setup": PAIR}, iterations=3)
    assert len(set(runs)) == 3
    assert runs == batch({"setup": PAIR, "replicate": range(3)})
    assert runs == [alone(PAIR, replicate=replicate) for replicate in range(3)]
    assert runs[0] == alone(PAIR)


@pytest.mark.parametrize("name", ["seed", "rng", "replicate"])
def test_no_two_runs_of_a_batch_are_alike_and_the_batch_repeats(name):
    first, second = (batch({"setup": PAIR, name: [0, 1]}, iterations=2) for _ in range(2))
    assert len(set(first)) == 4
    assert first == second


def test_a_seed_replaces_the_scenarios():
    expected = [alone(PAIR.replace(seed=seed)) for seed in (5, 6)]
    assert batch({"setup": PAIR, "rng": [5, 6]}) == expected
    assert alone(PAIR, seed=np.int64(5)) == expected[0]
    if TAKES_RNG:
        assert batch({"setup": PAIR}, rng=[5, 6]) == expected


def test_a_name_or_a_file_serves_and_draws_a_seed_if_it_has_none(tmp_path):
    path = tmp_path / "pair.toml"
    path.write_text(
        'model = "volterra"\nspecies = ["a"]\nsize = 5\nt_end = 1\ninitial = 1\n'
        "[parameters]\ngrowth = 1\ninteraction = -1\n"
    )
    assert Community(path).setup.seed != Community(str(path)).setup.seed
    assert len(batch({"setup": path}, columns=["a"], iterations=2)) == 2
    assert Community("coexistence", rng=3).setup.seed == 3


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.SeedSequence, lambda n: [n, 2]])
def test_numpys_sources_of_chance_serve_as_rng(make):
    first, again, other = (Community(PAIR, rng=make(n)).setup.seed for n in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"seed": 1, "rng": 2}, "not both"), ({"rng": -1}, "rng: "), ({"seed": 0.5}, "seed: ")],
)
def test_bad_seeds_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        Community(PAIR, **options)


def test_neutral_batches_differ_and_repeat():
    parameters = {"community": NeutralCommunity(60, speciation=0.3), "rng": 1}
    first, second = (batch(parameters, NeutralModel, ["richness"], iterations=3) for _ in range(2))
    assert len(set(first)) == 3
    assert first == second
