import numpy as np
import pytest

import sympatry as sy
from sympatry.trajectories import failure_of

FEW = {"replicates": 10, "workers": 1}


def typed(text, form="equations", **fields):
    return sy.Scenario(model={form: text}, **{"size": 1, "t_end": 10, "seed": 1, **fields})


@pytest.mark.parametrize("engine", ["ode", "fast"])
@pytest.mark.parametrize(
    ("form", "text", "words", "irregular", "ordinary"),
    [
        ("events", "N -> 2 N : N*(1 - N/50)", "ran backwards", 80, 20),
        ("equations", "dN/dt = N*(1 - N/1000) - 100", "held back when N ran out", 50, 800),
        ("equations", "N(t+1) = N*(2 - N/1000)", "negative mean", 3000, 500),
    ],
)
def test_a_note_tells_of_a_rate_that_left_its_range(form, text, words, irregular, ordinary, engine):
    def notes(initial):
        return sy.run(typed(text, form, initial=initial), engine=engine, **FEW).to_dict()["notes"]

    assert [words in note for note in notes(irregular)] == [True]
    assert notes(ordinary) == []


def test_other_reports_have_that_note_too():
    scenario = typed("N -> 2 N : N*(1 - N/20); N -> : 0.1*N", "events", initial=30)
    for result in (
        sy.crosscheck(scenario, engine="fast", **FEW),
        sy.extinction(scenario, **FEW),
        sy.extinction(scenario, engine="master"),
        sy.size_sweep(scenario, sizes=[1], **FEW),
        sy.ensemble(scenario, communities=1, workers=1),
    ):
        assert "ran backwards" in result.summary()


def test_a_map_whose_rate_has_no_value_is_not_said_to_blow_up():
    # 60, then 29.8, whose root fails.
    stopped = sy.run(typed("N(t+1) = 10*sqrt(N - 30) - 25", initial=60), engine="ode").arrays
    assert "has no value" in failure_of(stopped)
    assert stopped.stops[0].time == 1
    exploded = sy.run(typed("N(t+1) = N^3", initial=60), engine="ode").arrays
    assert "blows up" in failure_of(exploded)


def test_an_epidemic_from_one_case_diverges_first_because_that_case_dies_out():
    check = sy.crosscheck("sir", engine="fast", seed=1, workers=1)
    assert (check.verdict, check.causes[0]) == ("diverges", "extinction")
    assert "drift" not in check.causes
    said = check.explanations["extinction"]
    assert said.startswith("I starts from a single individual, and dies out early")
    # Exactly 50.2% of outbreaks are minor. With 400 runs, this is four standard errors.
    assert abs(int(said.split("%")[0].split()[-1]) - 50.2) < 10
    cr3 = check.measures.set_index("measure").loc["cr3"]
    assert cr3["verdict"] == "not applicable"
    assert np.isnan([cr3["gap"], cr3["time"]]).all()


def test_a_start_that_rounds_to_nobody_is_named():
    scenario = sy.Scenario(
        model="interference", species=1, t_end=10, initial=0.01, parameters={"competition": 0}
    )
    sweep = sy.size_sweep(scenario, sizes=[10, 100], seed=1, workers=1)
    assert "Size 10: The start rounds to nobody" in sweep.summary()
    assert sweep.rate is None
    check = sy.crosscheck(scenario.replace(size=10), engine="fast", **FEW)
    assert "rounds to no individuals" in check.explanations["extinction"]


def test_default_sizes_go_by_the_individuals_and_not_by_the_units():
    def individuals(capacity):
        scenario = typed(f"dN/dt = N*(1 - N/{capacity})", initial=capacity / 2, t_end=2)
        return capacity * sy.size_sweep(scenario, replicates=2, workers=1).sizes["size"]

    for capacity in (1e-3, 1, 1e4):
        assert individuals(capacity).tolist() == pytest.approx([10, 30, 100, 300, 1e3, 3e3, 1e4])


@pytest.mark.parametrize("engine", ["master", "fast", "mesa"])
def test_a_class_that_starts_empty_dies_out_only_after_it_has_been_entered(engine):
    # One A dies or becomes B, which dies, each at the rate 1. Nothing enters C.
    events = "A -> B : A; A -> : A; B -> : B; C -> : C"
    scenario = typed(events, "events", initial={"A": 1, "B": 0, "C": 0}, t_end=2, samples=5)
    runs = {} if engine == "master" else {"replicates": 600, "workers": 1}
    result = sy.extinction(scenario, engine=engine, **runs)
    curves = result.curves.pivot(index="time", columns="species", values="probability")
    # For the runs, over four standard errors.
    error = 1e-9 if engine == "master" else 0.09
    assert np.abs(curves["B"] - (1 - np.exp(-scenario.times)) ** 2 / 2).max() < error
    assert curves["C"].min() == pytest.approx(1)
    never = {"B": (1 + np.exp(-4)) / 2, "C": 1}
    assert result.to_dict()["never_entered"] == pytest.approx(never, abs=error)


def test_the_mean_time_of_a_class_that_starts_empty_includes_the_wait_for_it():
    scenario = typed("A -> B : 2*A; B -> C : B; C -> : 4*C", "events", initial=[1, 0, 0])
    times = sy.extinction(scenario, engine="master").times["mean_time"]
    assert times.tolist() == pytest.approx([0.5, 1.5, 1.75, 0.5])


def test_a_species_that_the_pde_brings_back_from_almost_nothing_is_lost_in_the_runs():
    trough = sy.Scenario(
        model="interference",
        species=["weed", "herb", "tree"],
        size=1000,
        t_end=170,
        initial=[1, 0.1, 0.05],
        seed=1,
        parameters={"growth": [1, 1, 0.05], "competition": [[0, 0, 2], [2, 0, 0], [0, 0, 0]]},
        habitat={"kind": "segment", "cells": 4, "diffusion": [0.01, 10, 0.01]},
    )
    check = sy.crosscheck(trough, engine="fast", **FEW)
    assert (check.verdict, check.causes[0]) == ("diverges", "extinction")
    assert "herb" in check.explanations["extinction"]


def test_an_ensemble_of_few_species_makes_no_claim_about_cr3():
    found = sy.ensemble("logistic", communities=1, vary="K", values=[100, 200], workers=1)
    assert "not applicable" in found.summary()
    assert "mean CR3" not in found.summary()
    assert found.means["cr3"].tolist() == [1, 1]


def test_a_solution_that_magnifies_rounding_is_said_to_be_unreliable():
    """The total of a replicator is 1 for ever, but with negative payoffs that is unstable."""
    text = "f[i] = sum(j, A[i,j]*x[j]); x[i]' = x[i]*(f[i] - sum(l, x[l]*f[l]))"
    for shift in (0, 3):
        payoffs = [[shift - 3, shift], [shift - 2, shift - 1]]
        scenario = typed(
            text, initial=[0.3, 0.7], t_end=50, size=20, species=2, parameters={"A": payoffs}
        )
        run, check = (
            sy.run(scenario, engine="ode"),
            sy.crosscheck(scenario, replicates=2, engine="fast"),
        )
        right = run.arrays.densities[0, -1] == pytest.approx([0.5, 0.5], abs=1e-3)
        assert right == bool(shift)
        sweep = sy.size_sweep(scenario, sizes=[10, 20], replicates=2)
        said = [result.summary().count("not reliable") for result in (run, check, sweep)]
        assert said == [not right] * 3
