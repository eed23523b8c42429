"""Timed events, by the rules of the SBML specification. X changes only when an event says so."""

import pytest

import sympatry as sy
from abm.simulation import simulate
from sympatry.trajectories import failure_of
from tests.sbml import table_of

LATER = {"remembers": False}
#: Events, and X at the times 0 to 4, from a start of 1 with a = 2.
CASES = {
    "at": ([("time >= a", {"X": "X + 5"})], [1, 1, 6, 6, 6]),
    "just after": ([("2*time - 1 > 3", {"X": "7"})], [1, 1, 1, 7, 7]),
    "at an instant": ([("time == 1 || 3 == time", {"X": "2*X"})], [1, 2, 2, 4, 4]),
    "once in a window": ([("time >= 1 && time < 3", {"X": "2*X"})], [1, 2, 2, 2, 2]),
    "from the start": ([("time >= 0", {"X": "3"})], [3, 3, 3, 3, 3]),
    "true before": ([("time >= 0", {"X": "3"}, {"initialValue": True})], [1, 1, 1, 1, 1]),
    "delayed": ([("time >= 1", {"X": "10*time"}, {"delay": "a"})], [1, 1, 1, 10, 10]),
    "values later": ([("time >= 1", {"X": "10*time"}, {"delay": "a"} | LATER)], [1, 1, 1, 30, 30]),
    "called off": (
        [("time >= 1 && time < 2", {"X": "9"}, {"delay": "2", "persistent": False})],
        [1, 1, 1, 1, 1],
    ),
    "by priority": (
        [
            ("time >= 1", {"X": "X + 1"}, {"priority": "1"} | LATER),
            ("time >= 1", {"X": "10*X"}, {"priority": "a"} | LATER),
        ],
        [1, 11, 11, 11, 11],
    ),
    "together": (
        [("time >= 1", {"a": "X + 4"}), ("time >= 1", {"X": "a + X"}), ("time >= 3", {"X": "a"})],
        [1, 3, 3, 5, 5],
    ),
    "a series": ([("time >= a && a < 4", {"X": "X + 1", "a": "a + 1"})], [1, 1, 2, 3, 3]),
    "one sets off another": (
        [("time >= 1", {"a": "5"}), ("a > 4", {"X": "a"})],
        [1, 5, 5, 5, 5],
    ),
}


def loaded(write, events, level=(3, 1), **changes):
    file = write({"X": 1}, [("X ->", "0*X")], level, parameters={"a": 2}, events=events)
    return sy.load_scenario(file, {"t_end": 4, "samples": 5, **changes})


@pytest.mark.parametrize("case", CASES)
def test_when_and_what(write, case):
    events, expected = CASES[case]
    assert sy.solve(loaded(write, events)).densities[0, :, 0] == pytest.approx(expected)


@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_among_individuals(write, engine):
    events, expected = CASES["a series"]
    assert simulate(loaded(write, events), engine=engine).densities[0, :, 0].tolist() == expected


def test_level_2_has_no_event_at_the_start_and_times_follow_what_is_set(write):
    events = [("time >= 0", {"X": "9"}), ("time >= a", {"X": "4"})]
    assert sy.solve(loaded(write, events, (2, 4), a=3)).densities[0, :, 0] == pytest.approx(
        [1, 1, 1, 4, 4]
    )


def test_a_dose_is_a_concentration_and_is_listed_as_it_changes(write):
    species = {"X": 0, "drug": {"initialAmount": 0, "boundaryCondition": True}}
    events = [("time >= 1", {"drug": "3"}), ("time >= 3", {"pond": "6"})]
    file = write(species, [("-> X", "drug")], compartments={"pond": 2}, events=events)
    found = table_of(sy.solve(sy.load_scenario(file, {"t_end": 4, "samples": 5})))
    assert found.drug.tolist() == [0, 6, 6, 6, 6]
    assert found.X.values == pytest.approx([0, 0, 3, 6, 7])


def test_a_parameter_that_only_an_event_needs_by_way_of_another(write):
    parts = {"parameters": {"a": 2, "b": 0}, "starts": {"b": "3*a"}}
    file = write({"X": 1}, events=[("time >= 1", {"X": "b"})], **parts)
    assert sy.solve(sy.load_scenario(file, {"t_end": 2})).densities[0, -1, 0] == pytest.approx(6)


def test_an_event_that_overdraws_stops_the_run(write):
    assert "negative" in failure_of(sy.solve(loaded(write, [("time >= 1", {"X": "X - 2"})])))


@pytest.mark.parametrize(
    ("events", "named"),
    [
        ([("time >= 1", {"a": "X"}), ("a > 4", {"X": "0"})], r"e2 has a trigger .* \(a\)"),
        ([("time >= 1", {"X": "2*X"}, {"delay": "1"})], "e1 sets X from the populations at an"),
        ([("time >= 1", {"X": "2"}, {"delay": "X"})], "e1 has a delay that depends"),
        pytest.param([("time >= a", {"a": "a + 1"})], "without end", marks=pytest.mark.slow),
    ],
)
def test_refused_by_name(write, events, named):
    with pytest.raises(sy.InputError, match=named):
        loaded(write, events)
