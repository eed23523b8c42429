"""Seeds as Mesa and its `batch_run` give them."""

import inspect
from typing import Any

import mesa
import numpy as np

from sympatry.arguments import whole_number
from sympatry.errors import InputError, brief

_LARGEST = 2**63 - 1
#: Later versions of `batch_run` give every run a seed or None, in place of the user's parameter.
_BATCH_SETS_SEED = "rng" in inspect.signature(mesa.batch_run).parameters


def given_seed(seed: Any, rng: Any) -> int | None:
    """The seed given under either of Mesa's names. NumPy's generators and sequences yield one."""
    if seed is not None and rng is not None:
        raise InputError("seed: give either seed or rng, not both.")
    field, value = ("seed", seed) if rng is None else ("rng", rng)
    if value is None:
        return None
    if isinstance(value, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(value).integers(_LARGEST))
    if isinstance(value, list | tuple):
        if not value:
            raise InputError(f"{field}: give a whole number, not {brief(value)}.")
        parts = [whole_number(field, part, 0, _LARGEST) for part in value]
        return int(np.random.default_rng(parts).integers(_LARGEST))
    return whole_number(field, value, 0, _LARGEST)


def run_labels(model: mesa.Model, replicate: int | None, *, seeded: bool) -> tuple[int, ...]:
    """What tells this run from others of the same seed: its replicate, and its place in a batch."""
    repeat = _repeat_in_batch(model, labelled=seeded or replicate is not None)
    if replicate is None:
        return (repeat,)
    replicate = whole_number("replicate", replicate, 0, _LARGEST)
    return (replicate, repeat) if repeat else (replicate,)


def _repeat_in_batch(model: mesa.Model, *, labelled: bool) -> int:
    """Which repeat `batch_run` is making of the same arguments; 0 outside a batch.

    Mesa does not tell a model this, so it is read from the call that is building the model.
    """
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") != "mesa.batchrunner":
        frame = frame.f_back
    call = frame.f_locals if frame else {}
    if call.get("model_cls") is not type(model):
        return 0
    if not _BATCH_SETS_SEED:
        return call["iteration"]
    name = "seed" if "seed" in inspect.signature(type(model)).parameters else "rng"
    if call["kwargs"].get(name) is not None:
        return 0
    # A list of seeds among the parameters has been erased, and those runs must still differ.
    return call["iteration" if labelled else "run_id"]
