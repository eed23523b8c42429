"""Every bundled model's equation, typed out from its source, with no use of the rules.

Each takes the parameters `p`, the state `u`, the time, and `own`: the density of its own kind that
an individual sees, which in the equation is `u` itself.
"""

from types import SimpleNamespace

import numpy as np
from numpy import cos, exp

from sympatry import Scenario


def others(p, i):
    return [j for j in range(p.n) if j != i]


def phi(p, i, t):
    if not hasattr(p, "amplitude"):
        return 1
    return (1 - p.amplitude[i] * cos(p.frequency[i] * t + p.phase[i])) / (1 + abs(p.amplitude[i]))


def logistic(pressure):
    def equation(p, u, t, own):
        return [
            p.growth[i]
            * u[i]
            * (1 - own[i] / p.capacity[i] - p.environment * phi(p, i, t) * pressure(p, u, own, i))
            for i in range(p.n)
        ]

    return equation


@logistic
def interference(p, u, own, i):
    return sum(p.competition[i][j] * u[j] for j in others(p, i))


def textbook(p, u, t, own):
    places = [own[i] + sum(p.competition[i][j] * u[j] for j in others(p, i)) for i in range(p.n)]
    return [p.growth[i] * u[i] * (1 - places[i] / p.capacity[i]) for i in range(p.n)]


@logistic
def hierarchical(p, u, own, i):
    return sum(p.competition[i][j] * u[j] for j in range(i))


@logistic
def saturating(p, u, own, i):
    b = p.half_saturation
    return sum(p.competition[i][j] * u[j] / (b[i][j] + u[j]) for j in others(p, i))


@logistic
def fragmented(p, u, own, i):
    b = p.half_saturation
    met = sum(p.competition[i][j] * u[j] / (b[j] + u[j]) for j in others(p, i))
    return own[i] / (b[i] + own[i]) * met


@logistic
def avoidance(p, u, own, i):
    return sum(p.competition[i][j] * exp(-p.avoidance[i] * own[i]) * u[j] for j in others(p, i))


@logistic
def avoidance_by_rival(p, u, own, i):
    return sum(p.competition[i][j] * exp(-p.avoidance[i] * u[j]) * u[j] for j in others(p, i))


def volterra(p, u, t, own):
    b = p.interaction
    return [
        u[i] * (p.growth[i] - b[i][i] * own[i] - sum(b[i][j] * u[j] for j in others(p, i)))
        for i in range(p.n)
    ]


def allee(p, u, t, own):
    return [
        p.growth[i]
        * u[i]
        * (
            (own[i] / p.critical_density[i] - 1) * (1 - own[i] / p.capacity[i])
            - p.environment * sum(p.competition[i][j] * u[j] for j in others(p, i))
        )
        for i in range(p.n)
    ]


def renewal(p, u, own):
    return p.resource_growth * u[-1] * (1 - own[-1] / p.resource_capacity)


def contests(p, u, own, losses, grazed=0):
    species = [p.growth[i] * u[i] * (1 - own[i] / p.capacity[i]) - losses[i] for i in range(p.n)]
    return [*species, renewal(p, u, own) - np.dot(p.consumption, losses) - grazed]


def resource(p, u, t, own):
    s, b = u[-1], p.half_saturation
    losses = [
        p.environment
        * p.growth[i]
        * u[i]
        * phi(p, i, t)
        * sum(p.competition[i][j] * u[j] * s / (b[i][j] + s) for j in others(p, i))
        for i in range(p.n)
    ]
    return contests(p, u, own, losses)


def meeting(p, u, t, own):
    s, b = u[-1], p.half_saturation
    losses = [
        p.environment
        * u[i]
        * sum(p.competition[i][j] * u[j] * s / (b[j] + s) for j in others(p, i))
        for i in range(p.n)
    ]
    grazed = sum(p.grazing[i] * u[i] * s / (b[i] + s) for i in range(p.n))
    return contests(p, u, own, losses, grazed)


def exploitative(p, u, t, own):
    s, b, c = u[-1], p.half_saturation, p.contact_saturation
    species = [
        p.growth[i] * u[i] * (s / (b[i] + s) - own[i] / p.capacity[i])
        - p.contact[i] * u[i] / (c[i] + own[i]) * sum(u[j] / (c[j] + u[j]) for j in others(p, i))
        for i in range(p.n)
    ]
    eaten = sum(p.consumption[i] * p.growth[i] * u[i] * s / (b[i] + s) for i in range(p.n))
    return [*species, renewal(p, u, own) - eaten]


def migration(p, u, i):
    return sum(p.migration[j][i] * u[j] - p.migration[i][j] * u[i] for j in others(p, i))


def logistic_chambers(p, u, t, own):
    return [
        p.growth[i] * u[i] * (1 - own[i] / p.capacity[i]) + migration(p, u, i) for i in range(p.n)
    ]


def chambers(p, u, t, own):
    s, seen, b = u[p.n :], own[p.n :], p.half_saturation
    animals = [
        p.growth[i] * u[i] * (s[i] / (b[i] + s[i]) - own[i] / p.capacity[i]) + migration(p, u, i)
        for i in range(p.n)
    ]
    stocks = [
        p.resource_growth[i] * s[i] * (1 - seen[i] / p.resource_capacity[i])
        - p.consumption[i] * u[i] * s[i] / (b[i] + s[i])
        for i in range(p.n)
    ]
    return animals + stocks


def ricker(p, u, t, own):
    """The next generation."""
    resources = range(len(p.supply))
    strain = [sum(p.demand[k][s] * u[k] for k in range(p.n)) / p.supply[s] for s in resources]
    return [
        p.fecundity[k] * u[k] * exp(-sum(p.sensitivity[k][s] * strain[s] for s in resources))
        for k in range(p.n)
    ]


# Parameters as (number of species axes, lowest, highest).
GROWING = {"growth": (1, 0.5, 1.5), "capacity": (1, 0.6, 1.5)}
RIVALS = {**GROWING, "competition": (2, 0.1, 0.9), "environment": (0, 0.5, 1.3)}
SEASONS = {"amplitude": (1, -1, 1), "frequency": (1, 1, 6), "phase": (1, -3, 3)}
EACH, PAIRWISE = {"half_saturation": (1, 0.2, 1.5)}, {"half_saturation": (2, 0.2, 1.5)}
STOCK = {
    "consumption": (1, 0.2, 0.8),
    "resource_growth": (0, 0.7, 1.5),
    "resource_capacity": (0, 0.7, 2),
    "initial_resource": (0, 0.4, 1),
}
STOCKS = {name: (1, low, high) for name, (_, low, high) in STOCK.items()}
LINKED = {**GROWING, "migration": (2, 0, 0.8)}
CONTACT = {"contact": (1, 0.1, 0.6), "contact_saturation": (1, 0.2, 1)}
AVOIDING = {**RIVALS, "avoidance": (1, 0.3, 2)}

#: Each case's model, typed equation and parameters.
CASES = {
    "volterra": ("volterra", volterra, {"growth": (1, -0.5, 1.2), "interaction": (2, -0.4, 0.8)}),
    "interference": ("interference", interference, RIVALS),
    "hierarchical": ("hierarchical", hierarchical, RIVALS),
    "saturating": ("saturating", saturating, RIVALS | PAIRWISE),
    "seasonal saturating": ("saturating", saturating, RIVALS | PAIRWISE | SEASONS),
    "fragmented": ("fragmented", fragmented, RIVALS | EACH),
    "avoidance": ("avoidance", avoidance, AVOIDING),
    "avoidance by rival": ("avoidance", avoidance_by_rival, AVOIDING),
    "seasonal": ("seasonal", interference, RIVALS | SEASONS),
    "resource": ("resource", resource, RIVALS | PAIRWISE | STOCK),
    "seasonal resource": ("resource", resource, RIVALS | PAIRWISE | STOCK | SEASONS),
    "meeting": ("meeting", meeting, RIVALS | EACH | STOCK | {"grazing": (1, 0.1, 0.5)}),
    "exploitative": ("exploitative", exploitative, GROWING | EACH | STOCK | CONTACT),
    "chambers": ("chambers", chambers, LINKED | EACH | STOCKS),
    "logistic chambers": ("chambers", logistic_chambers, LINKED),
    "allee": ("allee", allee, RIVALS | {"critical_density": (1, 0.15, 0.3)}),
    "ricker": ("ricker", ricker, {"fecundity": (1, 2, 5)}),
    "lotka-volterra": (
        "lotka-volterra",
        textbook,
        {name: RIVALS[name] for name in ("growth", "capacity", "competition")},
    ),
}
CONTINUOUS = [name for name in CASES if name != "ricker"]


def draw(case, species, seed, *, open_system=False, change=None, **fields):
    """A random scenario, and its typed equation as a function of (state, time, own)."""
    model, equation, ranges = CASES[case]
    random = np.random.default_rng(seed)
    values = {
        name: random.uniform(low, high, (species,) * axes)
        for name, (axes, low, high) in ranges.items()
    }
    if "competition" in values:
        np.fill_diagonal(values["competition"], 0)
    if model == "volterra":
        np.fill_diagonal(values["interaction"], random.uniform(0.9, 1.5, species))
    if model == "ricker":
        values["supply"] = random.uniform(1, 3, species + 1)
        for name in ("sensitivity", "demand"):
            values[name] = random.uniform(0.2, 1.2, (species, species + 1))
    values["immigration"] = open_system * random.uniform(0, 0.2, species)
    if open_system and model != "ricker":
        values["turnover"] = random.uniform(0, 0.5, species)
    if change:
        change(values, random)
    p = SimpleNamespace(n=species, **values)

    def typed(u, t=0.0, own=None):
        result = np.array(equation(p, u, t, u if own is None else own))
        result[:species] += p.immigration
        return result

    options = {"avoidance_by": "rival"} if case == "avoidance by rival" else {}
    fields = {"t_end": 2, "initial": random.uniform(0.4, 0.9, species), "seed": seed, **fields}
    return Scenario(model=model, species=species, parameters=values | options, **fields), typed


def differences(function, state):
    """The Jacobian by central differences of fourth order."""
    columns = []
    for step in 1e-4 * np.eye(len(state)):
        near, far = (function(state + k * step) - function(state - k * step) for k in (1, 2))
        columns.append((8 * near - far) / 12e-4)
    return np.transpose(columns)
