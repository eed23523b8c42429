"""Typed models on `fast`: beside rebop with a typed rate, and beside the bundled model."""

from collections.abc import Iterator

import numpy as np
import rebop
from harness import Row, print_table, require, timed
from models import community

from abm.simulation import simulate
from experiments.inference.laws import samples_p
from sympatry import Model, Scenario, load_scenario
from sympatry.runner import Runner

# The example in densities, with the prey's capacity as the unit.
HOLLING = load_scenario(
    "rosenzweig-macarthur",
    {"size": 1000, "K": 1, "D": 0.4, "initial": [0.9, 0.12], "t_end": 400, "samples": 11},
    seed=1,
)
TYPED = "dN[i]/dt = r[i]*N[i]*(1 - sum(j, a[i,j]*N[j]))"


def holling_with_rebop(replicates: int) -> np.ndarray:
    """The same five events. Only the two that are not mass action have a typed rate."""
    system = rebop.Gillespie()
    system.add_reaction(0.8, ["H"], ["H", "H"])
    system.add_reaction(0.8 / 1000, ["H", "H"], ["H"])
    system.add_reaction("5 * P * H / (400 + H)", ["H"], [])
    system.add_reaction("0.35 * P * H / (400 + H)", ["P"], ["P", "P"])
    system.add_reaction(0.2, ["P"], [])
    runs = [system.run({"H": 900, "P": 120}, 400, 10, rng=n) for n in range(replicates)]
    return np.array([[run[name].values[-1] for name in "HP"] for run in runs])


def speed(scenario: Scenario, replicates: int) -> tuple[float, np.ndarray, float]:
    seconds, runs = timed(lambda: simulate(scenario, replicates, runner=Runner(1)), 2)
    return seconds / replicates, runs.amounts[:, -1, :, 0], runs.events.mean()


def rows() -> Iterator[Row]:
    turns = [(speed(HOLLING, 40), timed(lambda: holling_with_rebop(20), 1)) for _ in range(5)]
    ours, theirs = min(own[0] for own, _ in turns), min(peer[0] for _, peer in turns) / 20
    (_, finals, events), (_, others) = turns[0]
    yield Row(
        "typed Holling II, size 1000",
        f"{events / ours / 1e6:.3g} M events/s",
        f"rebop {rebop.__version__}, typed rates",
        f"{events / theirs / 1e6:.3g} M events/s",
        theirs / ours,
        require(samples_p(finals, others) > 0.001, "final counts equal in law"),
    )

    bundled = community("interference", 50)
    effects = bundled.parameters["environment"] * bundled.parameters["competition"]
    np.fill_diagonal(effects, 1)
    fields = {**bundled.to_dict(resolved=True), "parameters": {"r": 1, "a": effects}}
    typed = Scenario(**fields | {"model": Model.from_equations(TYPED)})
    turns = [[speed(scenario, 2) for scenario in (typed, bundled)] for _ in range(5)]
    ours, theirs = (max(run[2] / run[0] for run in side) for side in zip(*turns, strict=True))
    totals = [run[1].sum() for run in turns[0]]
    yield Row(
        "typed Lotka-Volterra, 50 species",
        f"{ours / 1e6:.3g} M events/s",
        "the bundled `interference`",
        f"{theirs / 1e6:.3g} M events/s",
        ours / theirs,
        require(abs(totals[0] / totals[1] - 1) < 0.03, "final totals within 3%"),
    )


if __name__ == "__main__":
    print_table(rows())
