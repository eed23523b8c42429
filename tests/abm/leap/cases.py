"""Large populations whose laws are known. The models' rates are typed again here, for SciPy."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import sympatry as sy
from abm.simulation import simulate
from sympatry.runner import Runner

SIZES = (1e6, 1e9, 1e12)


class Case(NamedTuple):
    scenario: sy.Scenario
    changes: list
    rates: object
    replicates: int
    #: The samples to look at, all in mid-transient.
    looks: slice


def typed(events, initial, t_end, size=1, **fields):
    model, fields = sy.Model.from_events(events), {"samples": 11, "seed": 1} | fields
    return sy.Scenario(model=model, size=size, initial=initial, t_end=t_end, **fields)


def run(scenario, replicates, engine="leap", **options):
    return simulate(scenario, replicates, engine=engine, runner=Runner(1), **options)


CASES = {
    "competitors": Case(
        sy.load_scenario("coexistence", {"samples": 11}),
        [[1, 0], [-1, 0], [0, 1], [0, -1]],
        lambda t, x, y: [x, x * (x + 0.6 * y), 0.3 * y, 0.3 * y * (y + 0.5 * x)],
        3500,
        slice(1, 2),
    ),
    "limit cycle": Case(
        typed("H -> 2 H : H\nH -> : H*H/4\nH -> P : P*H/(1 + H)\nP -> : P/2", {"H": 2, "P": 1}, 50),
        [[1, 0], [-1, 0], [-1, 1], [0, -1]],
        lambda t, h, p: [h, h * h / 4, p * h / (1 + h), p / 2],
        3500,
        slice(5, 6),
    ),
    "seasonal epidemic": Case(
        typed("S + I -> 2 I : 2*(1 + cos(3*t)/2)*S*I\nI -> S : I", {"S": 0.99, "I": 0.01}, 10),
        [[-1, 1], [1, -1]],
        lambda t, s, i: [2 * (1 + np.cos(3 * t) / 2) * s * i, i],
        3500,
        slice(4, 5),
    ),
    "stiff": Case(
        typed(
            "A -> B : 1e5*A\nB -> A : 1e5*B*B\nA -> 2 A : 3*A\nB -> : B*(A + B)",
            {"A": 0.1, "B": 0.3},
            10,
        ),
        [[-1, 1], [1, -1], [1, 0], [0, -1]],
        lambda t, a, b: [1e5 * a, 1e5 * b * b, 3 * a, b * (a + b)],
        1600,
        slice(1, 6, 2),
    ),
}


def linear_noise(case):
    """The densities, and size × their variances, at the case's looks."""
    changes, count = np.array(case.changes, float).T, len(case.changes[0])

    def slope(time, state):
        u, covariance = state[:count], state[count:].reshape(count, count)
        rates = np.array(case.rates(time, *(u[:, None] + 1e-30j * np.eye(count))))
        spread = changes @ rates.imag * 1e30 @ covariance
        noise = changes * rates.real[:, 0] @ changes.T
        return np.append(changes @ rates.real[:, 0], spread + spread.T + noise)

    times = case.scenario.times[case.looks]
    start = np.append(case.scenario.initial, np.zeros(count * count))
    path = solve_ivp(slope, (0, times[-1]), start, "LSODA", times, rtol=1e-11, atol=1e-12).y
    return path[:count].T, path[count :: count + 1].T


def leaped_densities(case, size):
    scenario = case.scenario.replace(size=size, seed=SIZES.index(size))
    return run(scenario, case.replicates).densities[:, case.looks]


def first_order_densities(case, size):
    """The planted fault: Poisson leaps at each step's first rates, to the only look."""
    (end,), random = case.scenario.times[case.looks], np.random.default_rng(1)
    counts = np.tile(size * case.scenario.initial.T, (case.replicates, 1))
    for step in range(100):
        rates = size * np.array(case.rates(step * end / 100, *counts.T / size)).T
        counts += random.poisson(rates * end / 100) @ case.changes
    return counts[:, None] / size


def scores(case, densities):
    """Departures from linear noise, in its standard deviations: sizes × runs × looks × species."""
    mean, variance = linear_noise(case)
    return np.array([(densities(case, size) - mean) / np.sqrt(variance / size) for size in SIZES])


INVADER = typed(
    "R -> 2 R : R\nR -> : R*(R + I)\nI -> 2 I : 1.5*I\nI -> : I*(R + I)",
    {"R": 1, "I": 1e-9},
    20,
    size=1e9,
)


def invader_lost_by(time, birth=1.5):
    """Kendall (1948), with a death rate of 1."""
    return np.expm1((birth - 1) * time) / (birth * np.exp((birth - 1) * time) - 1)


def threshold_on(engine, size, precision):
    scenario = sy.load_scenario("coexistence", {"size": size, "t_end": 20}, seed=1)
    question = {"vary": "competition[fox,jackal]", "between": (1, 2), "species": "fox"}
    found = sy.threshold(scenario, **question, engine=engine, precision=precision, workers=1)
    return found.agents.iloc[0]
