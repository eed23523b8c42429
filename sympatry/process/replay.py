"""Repeats a computation on new numbers, without the work that does not depend on them.

An ensemble, a sweep or a search lays out the same events thousands of times. The first time, the
parameters are stand-ins that note each NumPy call made on them, and each decision that rests on
them. Later only those calls are made again, and the result counts if every decision falls alike.
A stand-in cannot become a plain number in any other way, so no dependence can be overlooked.
"""

import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

Values = Mapping[str, np.ndarray]
Compute = Callable[[Values], Sequence[Any]]
#: Recordings are made for up to this many numbers, and this many patterns of zeros and signs.
_MOST_NUMBERS, _PATTERNS = 20_000, 4


def replayed(compute: Compute, values: Values, *all_else: Hashable) -> Sequence[Any]:
    """`compute(values)`, which may depend on nothing but `values` and `all_else`.

    It may change no array in place that comes from the values. What it returns may be shared.
    """
    if sum(each.size for each in values.values()) > _MOST_NUMBERS:
        return compute(values)
    known = _recordings(*all_else, *((name, a.shape, a.dtype) for name, a in values.items()))
    for recording in known:
        if (results := recording.replay(values)) is not None:
            return results
    if len(known) >= _PATTERNS:
        return compute(values)
    recording = _Recording(compute, values)
    held = sum(getattr(each, "size", 0) for each in recording.results) + 20 * len(recording.calls)
    if held < 10 * _MOST_NUMBERS:
        known.append(recording)
    return recording.results


@lru_cache(maxsize=64)
def _recordings(*key: Hashable) -> list["_Recording"]:
    return []


class _Recording:
    def __init__(self, compute: Compute, values: Values) -> None:
        self.names = list(values)
        #: Each is a function, its arguments, and pairs of an argument's position and its slot.
        #: The slots hold the values, and then the result of each call.
        self.calls: list[tuple[Callable[..., Any], list[Any], list[tuple[int, int]]]] = []
        #: While recording: the calls so far, so that none is made twice.
        self.made: dict[Hashable, _StandIn] = {}
        stand_ins = {name: _StandIn(self, slot, values[name]) for slot, name in enumerate(values)}
        found = compute(stand_ins)  # type: ignore[arg-type]
        self.made.clear()
        self.results = [each.value if isinstance(each, _StandIn) else each for each in found]
        self.slots = [each.slot if isinstance(each, _StandIn) else None for each in found]

    def replay(self, values: Values) -> list[Any] | None:
        """None if these values would lead to another decision."""
        slots = [values[name] for name in self.names]
        for function, fixed, varying in self.calls:
            arguments = fixed.copy()
            for position, slot in varying:
                arguments[position] = slots[slot]
            slots.append(function(*arguments))
            if function is _same and not slots[-1]:
                return None
        pairs = zip(self.results, self.slots, strict=True)
        return [result if slot is None else slots[slot] for result, slot in pairs]


def noted(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Call a function whose result has a shape that its arguments' numbers do not affect."""
    varying = {at: each for at, each in enumerate(arguments) if isinstance(each, _StandIn)}
    if not varying:
        return function(*arguments, **options)
    recording = next(iter(varying.values())).recording
    call = (function, _identity(arguments), *options.items())
    if call not in recording.made:
        function = partial(function, **options) if options else function
        result = function(
            *(varying[k].value if k in varying else a for k, a in enumerate(arguments))
        )
        fixed = [None if at in varying else each for at, each in enumerate(arguments)]
        recording.calls.append((function, fixed, [(at, each.slot) for at, each in varying.items()]))
        slot = len(recording.names) + len(recording.calls) - 1
        recording.made[call] = _StandIn(recording, slot, result)
    return recording.made[call]


def _identity(argument: Any) -> Hashable:
    if isinstance(argument, tuple):
        return tuple(map(_identity, argument))
    if isinstance(argument, np.ndarray):
        return argument.shape, argument.dtype, argument.tobytes()
    return ("slot", argument.slot) if isinstance(argument, _StandIn) else repr(argument)


def decided(flags: Any) -> Any:
    """The plain array, for code that is about to branch on it."""
    if not isinstance(flags, _StandIn):
        return flags
    noted(_same, flags, flags.value.tobytes())
    return flags.value


def _same(flags: np.ndarray, before: bytes) -> bool:
    return flags.tobytes() == before


class _StandIn(NDArrayOperatorsMixin):
    def __init__(self, recording: _Recording, slot: int, value: np.ndarray) -> None:
        self.recording, self.slot, self.value = recording, slot, value
        self.shape, self.ndim = np.shape(value), np.ndim(value)

    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        return noted(ufunc, *arguments)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function not in (np.where, np.repeat):
            return NotImplemented
        return noted(function, *arguments, **options)

    def __array__(self, *arguments: Any, **options: Any) -> np.ndarray:
        raise TypeError("Pass numbers that depend on the parameters through `noted` or `decided`.")

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in ("all", "any", "astype", "max", "min", "reshape", "sum"):
            raise AttributeError(name)
        return partial(noted, getattr(type(self.value), name), self)

    def __getitem__(self, where: Any) -> Any:
        return noted(operator.getitem, self, where)

    def __len__(self) -> int:
        return len(self.value)

    def __bool__(self) -> bool:
        return bool(decided(self))
