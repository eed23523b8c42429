"""Invasion rates among residents that swing, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import sympatry as sy
from ode.stability.invasion import invasion_exponent, invasion_rate
from ode.stability.systems import local_system


def armstrong_mcgehee(**changes):
    rules = [
        {"effect": "birth", "rate": "c * a * saturating(resource, G)"},
        {"effect": "consume", "rate": "a * saturating(resource, G)"},
        {"effect": "birth", "rate": "c * l * resource"},
        {"effect": "consume", "rate": "l * resource"},
        {"effect": "death", "rate": "m"},
    ]
    parameters = {"c": [0.3, 0.33], "a": [0.5, 0], "l": [0, 0.003], "G": 50, "m": [0.1, 0.11]}
    resource = {"resource_growth": 0.1, "resource_capacity": 300, "initial_resource": 400}
    return sy.Scenario(
        model={"rules": rules, "resources": "shared"},
        species=["N1", "N2"],
        t_end=2000,
        initial=1,
        parameters=parameters | resource,
    ).replace(changes)


@pytest.fixture(scope="module")
def break_even():
    """The second consumer's births per head, over one turn of the first one's cycle."""

    def slope(_, y):
        n, r = np.exp(y[:2])
        return [0.15 * r / (50 + r) - 0.1, 0.1 * (1 - r / 300) - 0.5 * n / (50 + r), r]

    def peak(time, y):
        return slope(time, y)[0]

    orbit = solve_ivp(slope, (0, 12000), [0, 6, 0], "DOP853", rtol=1e-12, atol=1e-12, events=peak)
    times, sums = orbit.t_events[0], orbit.y_events[0][:, 2]
    return 0.33 * 0.003 * (sums[-1] - sums[-3]) / (times[-1] - times[-3])


@pytest.mark.parametrize("t_end", [30, 2000])
def test_the_rate_against_a_limit_cycle(break_even, t_end):
    rate, error = invasion_rate(armstrong_mcgehee(t_end=t_end, **{"m[N2]": 0.13}), 1)
    assert abs(rate - (break_even - 0.13)) <= error < 1e-3


@pytest.mark.slow
def test_the_threshold_against_a_limit_cycle_lies_within_its_bounds(break_even):
    result = sy.threshold(
        armstrong_mcgehee(), vary="m[N2]", between=(0.08, 0.2), species="N2", engine="ode"
    )
    (found,) = result.to_dict()["ode_crossings"]
    assert break_even == pytest.approx(0.1342667, abs=5e-8)
    assert found["low"] <= break_even <= found["high"] < found["low"] + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_linked_chambers_in_seasons_grow_at_their_floquet_exponent(seed):
    random = np.random.default_rng(seed)
    gain, loss, phase = random.uniform(0, [[4], [2], [6]], (3, 2))
    there, back, frequency = random.uniform(0.1, 1, 3)
    rules = [
        {"effect": "birth", "rate": "gain * season(1, frequency, phase)"},
        {"effect": "death", "rate": "loss"},
        {"effect": "transfer", "rate": "migration[i,j]"},
    ]
    parameters = {"gain": gain, "loss": loss, "phase": phase, "frequency": frequency}
    parameters["migration"] = [[0, there], [back, 0]]
    scenario = sy.Scenario(
        model={"rules": rules}, species=2, t_end=10, initial=1, parameters=parameters
    )

    def slope(time, flat):
        growth = gain * (1 - np.cos(frequency * time + phase)) / 2 - loss
        matrix = np.diag(growth) + np.array([[-there, back], [there, -back]])
        return (matrix @ flat.reshape(2, 2)).ravel()

    year = 2 * np.pi / frequency
    monodromy = solve_ivp(slope, (0, year), [1, 0, 0, 1], "DOP853", rtol=1e-12, atol=1e-40).y[:, -1]
    exact = np.log(np.abs(np.linalg.eigvals(monodromy.reshape(2, 2))).max()) / year
    rate, error = invasion_rate(scenario, 0)
    assert abs(rate - exact) <= error < 1e-3


def test_among_chaotic_generations_the_time_average_is_the_fixed_point():
    scenario = sy.load_scenario("ricker-chaos")
    growth, crowding = local_system(scenario).linear
    rate, error = invasion_exponent(scenario, 1)
    assert abs(rate - (growth[1] - crowding[1, 0] * growth[0] / crowding[0, 0])) <= error < 0.1


def test_a_typed_map_with_a_resident_that_alternates():
    """At r = 3.2 the logistic map's two points multiply to (r + 1)/r²."""
    model = {"equations": "x(t+1) = 3.2*x*(1 - x)\ny(t+1) = 2*x*y"}
    rate, error = invasion_rate(sy.Scenario(model=model, size=100, t_end=20, initial=0.3), 1)
    assert abs(rate - np.log(4 * 4.2 / 3.2**2) / 2) <= error < 1e-6


def test_a_map_that_changes_with_time_is_not_taken_for_its_average():
    model = {"equations": "x(t+1) = 2*x*(1 - x)\ny(t+1) = 2*x*y*(1 + 0.9*cos(t))"}
    assert invasion_rate(sy.Scenario(model=model, size=100, t_end=20, initial=0.3), 1) is None


def test_a_population_that_others_feed_has_no_invasion_rate():
    parameters = {"migration": [[0, 0.1], [0, 0]]}
    scenario = sy.Scenario(model="chambers", species=2, t_end=9, initial=1, parameters=parameters)
    assert invasion_rate(scenario, 1) is None
    assert invasion_rate(scenario, 0).rate == pytest.approx(0.9)


def test_species_that_breed_in_different_seasons_coexist_against_the_average():
    """A rare one is crowded only in its own season, when the resident is scarce."""
    rules = [
        {"effect": "birth", "rate": "gain * season(1, 0.5, phase)"},
        {"effect": "death", "rate": "own * season(1, 0.5, phase)"},
        {"effect": "death", "rate": "rivals(1) * season(1, 0.5, phase)"},
        {"effect": "death", "rate": "0.5"},
    ]
    parameters = {"gain": [3, 2.8], "phase": [0, np.pi]}
    scenario = sy.Scenario(
        model={"rules": rules}, species=2, t_end=50, initial=0.5, parameters=parameters
    )
    result = sy.equilibria(scenario)
    assert result.regime == "coexistence"
    assert sy.equilibria(scenario.replace(phase=0)).regime == "exclusion"

    def resident(time, u):
        return u * ((3 - u) * (1 - np.cos(time / 2)) / 2 - 0.5)

    year = 4 * np.pi
    u = solve_ivp(resident, (0, 5 * year), [1], dense_output=True, rtol=1e-10, atol=1e-12).sol
    gains = quad(lambda t: (2.8 - u(t)[0]) * (1 + np.cos(t / 2)) / 2, 4 * year, 5 * year)[0]
    assert result.points[1].invasion[1] == pytest.approx(gains / year - 0.5, rel=1e-4)
