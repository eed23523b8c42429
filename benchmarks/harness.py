"""What the benchmark scripts share: timing, memory and the table."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any


@dataclass
class Row:
    """One line of the table. `ratio` above 1 means that Sympatry is ahead."""

    work: str
    ours: str
    peer: str = ""
    theirs: str = ""
    ratio: float | None = None
    check: str = ""


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The least processor time of `repeats` calls, over all threads, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        best = min(best, time.process_time() - started)
    return best, result


def in_fresh_process(code: str) -> tuple[float, float]:
    """Wall seconds and peak megabytes of Python `code`, start-up included (Linux)."""
    peak = "print(next(s for s in open('/proc/self/status') if 'VmHWM' in s).split()[1])"
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\n{peak}"], stdout=subprocess.PIPE, text=True, check=True
    )
    return time.perf_counter() - started, int(done.stdout.split()[-1]) / 1024


def require(holds: bool, claim: str) -> str:
    """`claim`, for a row's `check` column. A comparison of unequal answers stops the run."""
    if not holds:
        raise SystemExit(f"The compared programs disagree. Not true: {claim}")
    return claim


def print_table(rows: Iterable[Row]) -> None:
    print("| work | Sympatry | peer | peer's figure | ratio | check |\n" + "| --- " * 6 + "|")
    for row in rows:
        ratio = "" if row.ratio is None else f"{row.ratio:,.{0 if row.ratio >= 20 else 2}f}×"
        cells = (row.work, row.ours, row.peer, row.theirs, ratio, row.check)
        print("| " + " | ".join(cells) + " |", flush=True)
