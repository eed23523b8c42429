"""Each part of SBML against a closed form, and each unsupported one refused by name."""

import math
import sys

import numpy as np
import pandas as pd
import pytest

import sympatry as sy
from sympatry.trajectories import failure_of
from tests.sbml import table_of

T = np.linspace(0, 2, 5)
levels = pytest.mark.parametrize("level", [(2, 1), (2, 4), (3, 1), (3, 2)])


def solved(file, **changes):
    solution = sy.solve(sy.load_scenario(file, {"t_end": 2, "samples": 5, **changes}))
    assert not solution.stops
    return table_of(solution)


def near(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-10)


@levels
def test_functions_and_local_parameters(write, level):
    file = write(
        {"X": 100, "Y": 0},
        [("X -> 2 Y", "loss(X, k)", {"k": 0.25}), ("X ->", "loss(X, k)")],
        level,
        parameters={"k": 0.5},
        # The arguments hide the model's own names.
        functions={"twice": "lambda(k, 2*k)", "loss": "lambda(k, X, twice(X)*k)"},
    )
    found = solved(file)
    assert found.X.values == near(100 * np.exp(-1.5 * T))
    assert found.Y.values == near(200 / 3 * (1 - np.exp(-1.5 * T)))
    assert solved(file, r1_k=0).X.values == near(100 * np.exp(-T))


@levels
def test_formulas_see_concentrations_and_results_are_amounts(write, level):
    species = {"X": {"initialConcentration": 10}, "Y": 40}
    species["Z"] = {"initialAmount": 40, "hasOnlySubstanceUnits": True}
    reactions = [(f"{name} ->", name) for name in species]
    found = solved(write(species, reactions, level, compartments={"pond": 4}))
    assert found.X.values == near(40 * np.exp(-T / 4)) and found.Y.values == near(found.X.values)
    assert found.Z.values == near(40 * np.exp(-T))


@pytest.mark.filterwarnings("ignore:A rate rule")
def test_a_growing_compartment_dilutes(write):
    found = solved(write({"X": 8}, [("X ->", "X")], rules={"pond'": "1"}))
    assert found.X.values == near(8 / (1 + T))


def test_boundary_species_and_rules_are_listed_beside_the_populations(write):
    fixed = {"boundaryCondition": True}
    species = {"food": fixed | {"initialAmount": 3}, "X": 0, "both": fixed}
    file = write(species, [("food -> X", "food")], rules={"both": "food + X + time"})
    found = solved(file)
    assert sy.load_scenario(file, {"t_end": 1}).populations == ("X",)
    assert found.food.values == near([3] * 5) and found.both.values == near(3 + 4 * T)


def test_initial_assignments_follow_what_is_set(write):
    file = write(
        {"S": 1, "I": 1},
        [("S -> I", "k*S")],
        parameters={"N": 100, "half": 2, "k": 9},
        starts={"S": "N - I", "k": "ln(2)/half"},
    )
    assert solved(file).S.values == near(99 * 2 ** (-T / 2))
    assert solved(file, N=50, half=1, **{"initial[I]": 10}).S.values == near(40 * 2**-T)
    assert sy.solve(sy.load_scenario(file, {"t_end": 1}).replace(half=1)).densities[
        0, -1, 0
    ] == near(49.5)


def test_rate_rules_are_equations(write):
    file = write({"X": 2}, parameters={"r": 1}, rules={"X'": "r*X", "r'": "-r"})
    assert solved(file).X.values == near(2 * np.exp(1 - np.exp(-T)))
    assert sy.load_scenario(file, {"t_end": 1}).species == ("X",)


def test_a_reversible_reaction_is_two_events(write):
    file = write({"A": 30, "B": 0}, [("A <-> B", "pond*(2*A - B)")])
    events = sy.load_scenario(file, {"t_end": 1}).model.events()
    assert events.splitlines() == ["r1: A -> B : 2*A", "r1_reverse: B -> A : B"]


def test_a_fractional_stoichiometry_keeps_the_equation(write):
    file = write({"A": 10, "B": 0}, [("A -> 0.3 B", "A")])
    with pytest.warns(match="r1.* changes by other than a fixed whole number"):
        assert solved(file).B.values == near(3 * (1 - np.exp(-T)))


def test_conversion_factors(write):
    species = {"A": 10, "B": {"initialAmount": 0, "conversionFactor": "c"}}
    found = solved(write(species, [("A -> B", "A")], parameters={"c": 3}))
    assert found.B.values == near(30 * (1 - np.exp(-T)))


def test_names_that_mean_something_else_to_us(write):
    file = write({"t": 5}, [("t ->", "size*initial*t")], parameters={"size": 2, "initial": 0.5})
    assert solved(file).t_.values == near(5 * np.exp(-T))


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("log10(1000*x/2)", 3),
        ("log(x, 8)", 3),
        ("ln(exponentiale^x)", 2),
        ("root(3, 4*x) + sqrt(8*x)", 6),
        ("10 - (x - 1) - -x", 11),
        ("12/(x/4)/x", 12),
        ("(-x)^2 + x^-1", 4.5),
        ("tan(x/2) + tanh(x) + cosh(x)", math.tan(1) + math.tanh(2) + math.cosh(2)),
        ("piecewise(1, x < 1, 2, x <= 2, 3)", 2),
        ("piecewise(5, xor(x > 1, x > 0, true) && !(x == 3), 7)", 5),
        ("piecewise(5, lt(1, x, 2), 7)", 7),
        ("max(x, 3, 1) + min(x, 7) + abs(-x)", 7),
        ("1.5e-3*x", 0.003),
        ("piecewise(4, x > 0, NaN)", 4),
        (f"piecewise({', '.join(f'{n}, 30*x < {n}' for n in range(99))}, 0)", 61),
        ("piecewise(4*x, time < 0.5, 0)", 2),
    ],
    ids=lambda value: str(value)[:30],
)
def test_formulas(write, formula, value):
    file = write({"X": 0}, [("-> X", formula)], (3, 2), parameters={"x": 2})
    assert solved(file).X.values[-1] / 2 == near(value)


@pytest.mark.parametrize(
    ("parts", "named"),
    [
        ({"law": "delay(X, 1)"}, "kinetic law of r1 uses the function delay"),
        ({"law": "floor(time)"}, "floor"),
        ({"law": "rateOf(X)"}, "rateOf"),
        ({"law": "factorial(X)"}, "factorial"),
        ({"law": "unknown"}, "'unknown', which the model does not define"),
        ({"law": "f(X)", "functions": {"f": "lambda(x, f(x))"}}, "calls itself"),
        ({"law": "a", "parameters": {"a": 1}, "rules": {"a": "2*a"}}, "in terms of itself"),
        ({"law": "a", "parameters": {"a": {}}}, "--set a="),
        ({"parameters": {"v": -1}, "rules": {"v'": "X"}}, "v is a variable that starts below"),
        ({"rules": {"X": "1"}}, "boundary species"),
        ({"edit": lambda model: model.createAlgebraicRule()}, "algebraic rule"),
        ({"edit": lambda model: model.createConstraint()}, "constraint"),
        ({"edit": lambda model: model.getReaction(0).setFast(True), "level": (3, 1)}, "fast"),
        ({"edit": lambda model: model.getReaction(0).unsetKineticLaw()}, "no formula"),
        ({"events": [("X < 5", {"X": "9"})]}, r"event e1 has a trigger .* the state \(X\)"),
        ({"events": [("sin(time) > 0", {"X": "9"})]}, "e1 has a trigger that is not linear"),
    ],
)
def test_what_is_unsupported_is_refused_by_name(write, parts, named):
    parts = {"level": (3, 2), **parts}
    file = write({"X": 10}, [("X ->", parts.pop("law", "X"))], **parts)
    with pytest.raises(sy.InputError, match=named):
        sy.load_scenario(file, {"t_end": 1})


@pytest.mark.parametrize(
    "law", ["3", "piecewise(30, time < 0.2, -30)"], ids=["for good", "briefly"]
)
def test_a_solution_ends_where_an_amount_would_turn_negative(write, law):
    solution = sy.solve(sy.load_scenario(write({"X": 5}, [("X ->", law)]), {"t_end": 50}))
    assert "X would turn negative" in failure_of(solution)
    assert solution.stops[0].time == (1.5 if law == "3" else 0)


def test_a_solution_goes_on_where_it_only_could(write):
    assert solved(write({"X": 7}, [("X ->", "3")])).X.values == near(7 - 3 * T)


def test_commands_take_sbml_and_results_stand_without_it(cli, decay, monkeypatch):
    assert "--set t_end" in cli("run", decay).err
    done = cli("run", decay, "--engine", "ode", "--set", "t_end=2", "--set", "k=1", "--out", "o")
    assert done.status == 0
    assert pd.read_csv("o/trajectories.csv").density.iloc[-1] == near(100 * math.exp(-2))
    assert "r1: X -> : k*X" in cli("models", decay).out
    assert cli("export", decay, "--set", "t_end=2", "--to", "plain.toml").status == 0
    monkeypatch.setitem(sys.modules, "libsbml", None)
    assert solved("plain.toml").X.values == near(100 * np.exp(-T / 2))
    refused = cli("run", decay, "--set", "t_end=2")
    assert refused.status == 2 and "[sbml]" in refused.err


@pytest.mark.slow
def test_a_cross_check_against_sbml(cli, decay, tmp_path):
    slower = tmp_path / "slower.sbml"
    slower.write_text(decay.read_text().replace('value="0.5"', 'value="0.2"'))
    options = ["--set", "t_end=2", "--engine", "fast", "--workers", 1, "--seed", 1, "--json"]
    assert cli("crosscheck", decay, "--against", slower, *options).json["verdict"] == "diverges"


@pytest.mark.parametrize("command", ["run", "crosscheck", "extinction"])
def test_fractions_ask_for_a_size(cli, write, command):
    refused = cli(command, write({"X": 0.25}, [("X ->", "X")]), "--set", "t_end=1")
    assert refused.status == 2 and "--set size=" in refused.err


def test_a_size_turns_fractions_into_individuals(write):
    file = write({"X": 0.25}, [("X ->", "X")])
    assert solved(file).X.values == near(0.25 * np.exp(-T))
    runs = sy.run(sy.load_scenario(file, {"t_end": 1, "size": 400}), engine="mesa", workers=1)
    assert runs.arrays.amounts[0, 0, 0, 0] == 100
