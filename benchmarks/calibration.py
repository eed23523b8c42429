"""How often the cross-check gives each verdict where the truth is known. Takes a few minutes."""

import sys
from collections import Counter

from experiments import crosscheck
from experiments.comparison.checking import compare
from ode import solve

# Scaling capacity, start and rivals' effects together scales the whole solution by one factor.
# The gap is then |1 − 1/factor| of the equation's peak.
WRONG = {
    "equation too high by twice the tolerance": 1 / 0.9,
    "equation too low by twice the tolerance": 1 / 1.1,
    "equation too high by the tolerance": 1 / 0.95,
}


def checks(seed: int):
    pair = crosscheck("coexistence", engine="fast", seed=seed)
    yield "`coexistence`", pair
    for case, factor in WRONG.items():
        start = pair.scenario.initial[:, 0] * factor
        wrong = pair.scenario.replace(capacity=factor, environment=1 / factor, initial=start)
        yield case, compare(pair.equation, pair.runs, other=solve(wrong))
    for example in ("neutral-drift", "bistability"):
        yield f"`{example}`", crosscheck(example, engine="fast", seed=seed)


def main(seeds: int = 200) -> None:
    tallies: dict[str, Counter[str]] = {}
    for seed in range(seeds):
        print(f"seed {seed + 1} of {seeds}", end="\r", file=sys.stderr)
        for case, check in checks(seed):
            tallies.setdefault(case, Counter()).update([check.verdict, *list(check.causes)[:1]])
    verdicts = ("agrees", "inconclusive", "diverges")
    print(f"| case | {' | '.join(verdicts)} | first cause |\n" + "| --- " * 5 + "|")
    for case, tally in tallies.items():
        counts = " | ".join(str(tally.pop(verdict, 0)) for verdict in verdicts)
        print(f"| {case} | {counts} | {', '.join(f'`{k}` {n}' for k, n in tally.items())} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
