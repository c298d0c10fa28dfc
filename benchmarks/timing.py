"""Time two things in turn, and print their ratio."""

import time
from collections.abc import Callable
from statistics import median

Timer = Callable[[], float]


def timer(work: Callable[[], object], units: int = 1) -> Timer:
    """A function that runs `work` and returns the seconds for each of its `units`."""

    def seconds() -> float:
        start = time.perf_counter()
        work()
        return (time.perf_counter() - start) / units

    return seconds


def show(seconds: float) -> str:
    """A time in a fitting unit."""
    scale, unit = next((s, u) for s, u in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (0, "ns")) if seconds >= s)
    return f"{seconds / (scale or 1e-9):.3g} {unit}"


def heading() -> None:
    """Start a Markdown table for `compare`."""
    print("| Work | Baseline | Its time | Ours | Ratio | Target |\n|---|---|--:|--:|--:|--:|")


def compare(work: str, baseline: str, theirs: Timer, ours: Timer, target: float, rounds: int = 5) -> None:
    """Print medians over alternating runs, so that a busy spell of the machine falls on both sides."""
    pairs = [(theirs(), ours()) for _ in range(rounds)]
    slow, fast = (median(side) for side in zip(*pairs, strict=True))
    ratio = median(a / b for a, b in pairs)
    verdict = "" if ratio >= target else ", missed"
    print(
        f"| {work} | {baseline} | {show(slow)} | {show(fast)} | {ratio:,.{2 if ratio < 10 else 0}f}× "
        f"| {target:,g}×{verdict} |",
        flush=True,
    )
