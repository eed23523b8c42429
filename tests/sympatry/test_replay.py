"""A layout that is replayed with new numbers is the one that those numbers would have had."""

import numpy as np
import pytest

from ode.solver.field import MeanField
from sympatry import Scenario
from sympatry.process import replay
from sympatry.process.building import build_process
from sympatry.scenario.scenario import problem_of
from tests.expressions import typed

TYPED = (
    "dn[i]/dt = (r[i] - m)*n[i] - sum(j, w[i,j]*n[i]*n[j]) + sum(j, w[j,i]*n[j]/(h^2 + 1 + n[j]))"
    " + m*exp(h*n[i]) - max(h, r[i])*n[i]^2*(1 + cos(m*t))"
)


def scenarios(kind):
    """Parameters whose zeros and signs often stay as they were, and often do not."""
    random = np.random.default_rng(5)
    base = typed(TYPED, fields={"species": 3}, size=10, r=1, m=1, w=1, h=1)
    for _ in range(40):
        odd = random.random() < 0.3
        r, w, (m, h) = (
            random.uniform(0.1, 1, shape) * random.choice([1, 0, -1] if odd else [1], shape)
            for shape in (3, (3, 3), 2)
        )
        if kind == "typed":
            yield base.replace(parameters={"r": r, "w": w, "m": m, "h": h})
        else:
            parameters = {"growth": r, "interaction": w, "immigration": abs(m)}
            yield Scenario(
                model="volterra", species=3, size=10, t_end=1, initial=1, parameters=parameters
            )


def layouts(kind):
    found = []
    for problem in map(problem_of, scenarios(kind)):
        mean_field = MeanField(problem)
        arrays = (*build_process(problem, counts=True), *mean_field.process, *mean_field.field)
        found.append([(np.shape(each), np.asarray(each).tolist()) for each in arrays])
    return found


@pytest.fixture(autouse=True)
def nothing_recorded():
    replay._recordings.cache_clear()
    yield
    replay._recordings.cache_clear()


@pytest.mark.parametrize("kind", ["typed", "bundled"])
def test_replayed_layouts_equal_fresh_ones(kind, monkeypatch):
    with monkeypatch.context() as unrecorded:
        unrecorded.setattr(replay, "_MOST_NUMBERS", -1)
        fresh = layouts(kind)
    assert layouts(kind) == fresh

    # The planted fault: no decision is checked.
    replay._recordings.cache_clear()
    monkeypatch.setattr(replay, "_same", lambda flags, before: True)
    assert layouts(kind) != fresh


def test_only_the_first_of_alike_numbers_is_worked_through():
    calls = []

    def compute(values):
        calls.append(1)
        return [values["a"] * 2 if values["a"].min() > 0 else -values["a"]]

    found = [replay.replayed(compute, {"a": np.array([a])})[0].item() for a in (1.0, 3, -4.0, 5.0)]
    # Whole numbers are of another type, and a negative one takes the other branch.
    assert found == [2, 6, 4, 10] and len(calls) == 3


@pytest.mark.parametrize("escape", [np.asarray, float, np.sort, lambda a: np.ones(3)[a > 0]])
def test_a_number_cannot_leave_the_recording_unnoticed(escape):
    with pytest.raises((TypeError, IndexError)):
        replay.replayed(lambda values: [escape(values["a"])], {"a": np.ones(3)})
