"""Prints the whole table, or the parts named. Needs the `bench` extra and an idle machine."""

import os
import sys
from importlib import import_module

from harness import print_table

PARTS = (
    "engines",
    "models",
    "typed",
    "space",
    "sparse",
    "leaping",
    "ensembles",
    "thresholds",
    "fitting",
    "markets",
    "neutral",
    "scale",
)

if __name__ == "__main__":
    # Ratios are per core, for the peers too.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for part in sys.argv[1:] or PARTS:
        print(f"\n## {part.capitalize()}\n")
        print_table(import_module(part).rows())
