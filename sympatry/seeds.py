"""Independent random streams, each a function of the seed and its own labels alone."""

import secrets
import zlib

import numpy as np

from sympatry.arguments import whole_number


def resolve_seed(seed: float | None) -> int:
    """The seed as a plain int; an omitted one is drawn, so that it can be recorded."""
    return secrets.randbits(31) if seed is None else whole_number("seed", seed, 0, 2**63 - 1)


def stream(seed: int, *labels: str | int) -> np.random.SeedSequence:
    """The stream named by `labels`, such as `stream(seed, "mesa", replicate)`."""
    key = [zlib.crc32(label.encode()) if isinstance(label, str) else label for label in labels]
    return np.random.SeedSequence(seed, spawn_key=key)


def child_seed(seed: int, *labels: str | int) -> int:
    """A seed of its own for one part of a job."""
    return int(stream(seed, *labels).generate_state(1, np.uint64)[0] >> np.uint64(1))
