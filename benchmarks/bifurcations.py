"""Bifurcations of well-known models, typed in, against values worked out apart from Sympatry.

python benchmarks/bifurcations.py [NAME ...]
"""

import sys
import time
from math import sqrt

import numpy as np
from scipy.optimize import brentq

import sympatry as sy


def lake_fold(low, high):
    x = brentq(lambda x: 2 * x / (1 + x**2) ** 2 - 0.52, low, high, xtol=1e-14)
    return "fold", 0.52 * x - x**2 / (1 + x**2)


def gray_scott():
    """With k = 0.05, folds lie where F = 4(F + k)², and the Hopf point where v² = k."""
    folds = [("fold", value) for value in sorted(np.roots([4, -0.6, 0.01]))]
    hopf = brentq(lambda f: f * sqrt(0.05) - (f + 0.05) ** 2, 0.01, 0.05, xtol=1e-14)
    return [folds[0], ("hopf", hopf), folds[1]]


#: The model, in which q is varied; the start; the range of q; and what lies in that range.
CASES = {
    "Sel'kov": (
        "x' = -x + 0.08*y + x^2*y; y' = q - 0.08*y - x^2*y",
        1,
        (0.1, 1.2),
        [("hopf", sqrt(0.12)), ("hopf", sqrt(0.72))],
    ),
    "Andrews' chemostat": (
        "mu = S/(1 + S + S^2/4); S' = q*(10 - S) - 2*mu*X; X' = (mu - q)*X",
        [1, 3],
        (0.05, 0.8),
        [("transcritical", 10 / 36), ("fold", 0.5)],
    ),
    "delayed logistic map": (
        "x(t+1) = q*x*(1 - y); y(t+1) = x",
        0.1,
        (0.5, 2.2),
        [("transcritical", 1), ("neimark-sacker", 2)],
    ),
    "Hassell's map": (
        "N(t+1) = q*N/(1 + 0.001*N)^5",
        100,
        (0.5, 30),
        [("transcritical", 1), ("period-doubling", 0.6**-5)],
    ),
    "flour beetles": (
        "L(t+1) = q*A*exp(-0.012*L - 0.011*A); P(t+1) = 0.8*L; A(t+1) = P*exp(-0.005*A) + 0.9*A",
        [0, 0, 50],
        (0.05, 1),
        [("transcritical", 0.125)],
    ),
    "Ross-Macdonald": (
        "x' = 0.15*q*y*(1 - x) - 0.01*x; y' = 0.15*x*(1 - y) - 0.1*y",
        [0.01, 0],
        (0, 1),
        [("transcritical", 0.001 / 0.0225)],
    ),
    "SEIRS among millions": (
        "S + I -> E + I : q*S*I; E -> I : 0.2*E; I -> R : 0.1*I; R -> S : 0.01*R",
        {"S": 4_999_990, "E": 0, "I": 10, "R": 0},
        (1e-8, 1e-7),
        [("transcritical", 2e-8)],
    ),
    "virus dynamics": (
        "x' = 1e5 - 0.1*x - q*x*v; y' = q*x*v - 0.5*y; v' = 100*y - 5*v",
        [1e6, 0, 1],
        (1e-9, 2e-7),
        [("transcritical", 2.5e-8)],
    ),
    "toggle switch": (
        "u' = q/(1 + v^2) - u; v' = q/(1 + u^2) - v",
        [1, 0],
        (0.5, 5),
        [("pitchfork", 2)],
    ),
    "repressilator": (
        "x' = q/(1 + z^3) - x; y' = q/(1 + x^3) - y; z' = q/(1 + y^3) - z",
        [1, 0, 0],
        (1, 8),
        [("hopf", 3 * 2 ** (1 / 3))],
    ),
    "shallow lake": (
        "x' = q - 0.52*x + x^2/(1 + x^2)",
        0,
        (0, 0.2),
        [lake_fold(0.6, 3), lake_fold(0, 0.5)],
    ),
    "Klausmeier": (
        "w' = q - w - w*n^2; n' = w*n^2 - 0.45*n",
        [1, 2],
        (0.2, 3),
        [("fold", 0.9)],
    ),
    "Gray-Scott": (
        "u' = -u*v^2 + q*(1 - u); v' = u*v^2 - (q + 0.05)*v",
        0.3,
        (0.005, 0.2),
        gray_scott(),
    ),
    "Lorenz": (
        "x' = 10*(y - x); y' = x*(q - z) - y; z' = x*y - 8/3*z",
        1,
        (2, 30),
        [("hopf", 470 / 19)],
    ),
}

for name in sys.argv[1:] or CASES:
    text, start, between, expected = CASES[name]
    model = (sy.Model.from_events if "->" in text else sy.Model.from_equations)(text)
    scenario = sy.Scenario(
        model=model, size=1, t_end=20, initial=start, parameters={"q": between[1]}
    )
    began = time.process_time()
    found = sy.equilibria(scenario, vary="q", between=between).bifurcation_points
    kinds, values = zip(*expected, strict=True)
    if tuple(found["kind"]) == kinds:
        outcome = f"relative error {abs(found['value'] / list(values) - 1).max():.0e}"
    else:
        outcome = f"WRONG: expected {expected}, found\n{found}"
    print(f"{name}: {', '.join(kinds)}; {time.process_time() - began:.1f} s; {outcome}", flush=True)
