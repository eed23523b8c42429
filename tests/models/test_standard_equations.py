"""Typed equations against closed forms and against SciPy at a tolerance of 1e-10 or better."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from ode import solve
from sympatry import load_scenario
from tests.expressions import typed

FOOD_CHAIN = """
f1(u) = 5*u/(1 + 3*u)
f2(u) = 0.1*u/(1 + 2*u)
x' = x*(1 - x) - f1(x)*y
y' = f1(x)*y - f2(y)*z - 0.4*y
z' = f2(y)*z - 0.01*z
"""


def final(scenario):
    solution = solve(scenario)
    assert not solution.stops
    return solution.densities[0, -1]


@pytest.mark.parametrize(
    ("text", "start", "t_end", "expected"),
    [
        (FOOD_CHAIN, [0.77, 0.16, 9.9], 100, [0.33123961, 0.23078579, 9.1704756]),
        ("N' = 0.5*N*ln(100/N)", 5, 5, [78.199676]),
        ("H' = H*(1 - H - 2*P); P' = P*(0.5 - P/H)", [1, 0.3], 5, [0.47811245, 0.25168939]),
        ("F' = (0.03 + 0.38*F)*(1 - F)", 0, 10, [0.81280322]),
        ("S' = -2*S*I; I' = 2*S*I - I; R' = I", [1, 1e-11, 0], 120, [0.20318787, 0, 0.79681213]),
        # A constant harvest ends with its stock, and then takes only what arrives.
        ("N' = -1", 2, 5, [0]),
        ("-> A : 0.5; A -> B : 2; B -> C : 3", [3, 0, 0], 10, [0, 0, 8]),
        ("N' = -sqrt(N)", 1, 1, [0.25]),
        ("N' = -sqrt(N)", 1, 3, [0]),
        # No step may jump over a pulse, however brief.
        ("N' = if(t > 70.02 and t < 70.03, 100, 0)", 1, 100, [2]),
        ("N' = exp(-(t - 61)^2/0.01)", 1, 100, [1 + 0.1 * np.sqrt(np.pi)]),
        ("N' = N*cos(2*pi*t)", 1, 20.25, [np.exp(1 / (2 * np.pi))]),
        ("N(t+1) = N + t", 1, 4, [7]),
        ("N(t+1) = N - 3", 7, 3, [0]),
    ],
)
def test_a_known_solution(text, start, t_end, expected):
    scenario = typed(text, start, t_end=t_end, fields={"samples": 2})
    assert final(scenario) == pytest.approx(expected, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize(
    ("example", "changes", "expected"),
    [
        ("rosenzweig-macarthur", {"t_end": 400}, [533.33333, 69.688889]),
        ("tilman", {"t_end": 400}, [61.649660, 81.590136]),
        ("annual-plants", {"t_end": 5}, [356.82468, 41892.301]),
        ("budworm", {"t_end": 400}, [7.3166248]),
        ("budworm", {"t_end": 400, "initial": 1.9}, [0.68337521]),
        ("competition-colonisation", {"c1": 0.3, "c2": 1, "t_end": 2000}, [2 / 3, 1 / 30]),
        ("textbook-competition", {"t_end": 400}, [240 / 0.94, 140 / 0.94]),
        ("logistic", {}, [500 / (1 + 49 * np.exp(-12))]),
    ],
)
def test_an_example(example, changes, expected):
    assert final(load_scenario(example, changes))[: len(expected)] == pytest.approx(expected, 1e-7)


def test_the_period_of_the_enriched_cycle():
    scenario = load_scenario("rosenzweig-macarthur", {"K": 2000, "t_end": 2000, "samples": 40_001})
    crossings = CubicSpline(scenario.times, solve(scenario).densities[0, :, 0] - 500).roots()
    crossings = crossings[crossings < 2000]
    assert crossings[-1] - crossings[-3] == pytest.approx(41.707962, rel=1e-6)


def test_sums_of_every_kind_against_scipy():
    random = np.random.default_rng(1)
    a, h, m = random.normal(0, 0.3, (5, 5)), random.uniform(1, 2, (5, 5)), random.random((5, 5))
    text = """
    share[j] = N[j]/sum(k, h[j,k]*N[k])
    dN[i]/dt = N[i]*(1 - N[i] - sum(j != i, a[i,j]*N[j]*share[j]) - max(j, h[i,j]*N[j])/9)
       + sum(j, m[j,i]*N[j] - m[i,j]*N[i]) - N[i]*P/(1 + abs(sum(j, a[j,i]*N[j]))) + N[1]/7
    dP/dt = sum(i, sum(j, N[i]*N[j]*(h[i,j] - N[j])))/50 - sum(i, 0.1*P)
    """

    def slope(_, state):
        n, p = state[:5], state[5]
        rivals = (a - np.diag(np.diag(a))) @ (n * n / (h @ n))
        per_head = 1 - n - rivals - (h * n).max(axis=1) / 9 - m.sum(axis=1) - p / (1 + abs(n @ a))
        return [*(n * per_head + n @ m + n[0] / 7), n @ (h - n) @ n / 50 - 0.5 * p]

    start = random.uniform(0.2, 1, 6)
    scenario = typed(text, start, t_end=4, fields={"species": 5}, a=a, h=h, m=m)
    expected = solve_ivp(slope, (0, 4), start, rtol=1e-11, atol=1e-12).y[:, -1]
    assert final(scenario) == pytest.approx(expected, rel=1e-7)
