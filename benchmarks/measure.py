"""What every benchmark measures with."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

Result = TypeVar("Result")


@dataclass(frozen=True)
class Row:
    """A line of the table. Both sides' answers were compared before it was made."""

    work: str
    against: str
    ours: str
    theirs: str
    ratio: str
    target: str
    met: bool
    peak_megabytes: float | None = None


def cpu_seconds(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The least CPU time of several runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most that Python and numpy allocate at once during the work, beyond its inputs."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def speedup(
    work: str, against: str, ours: float, theirs: float, target: float, peak: float | None = None
) -> Row:
    ratio = theirs / ours
    seconds = f"{ours:.3g} s", f"{theirs:.3g} s"
    return Row(work, against, *seconds, f"{ratio:,.1f}x", f"{target:g}x", ratio >= target, peak)
