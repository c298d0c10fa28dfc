"""Time two things in turn, and print their ratio."""

import time
from collections.abc import Callable, Iterable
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


def span(values: Iterable[float]) -> str:
    """The range of some ratios and their median, to three digits."""
    ordered = sorted(values)
    low, high, middle = (f"{float(f'{value:.3g}'):,g}" for value in (ordered[0], ordered[-1], median(ordered)))
    return f"{low} to {high}× | {middle}×"


def heading() -> None:
    """Start a Markdown table for `compare`."""
    print("| Work | Baseline | Its time | Ours | Ratio | Median |\n|---|---|--:|--:|--:|--:|")


def compare(work: str, baseline: str, theirs: Timer, ours: Timer, rounds: int = 5) -> None:
    """Time both in turn, so that a busy spell of the machine falls on both sides."""
    pairs = [(theirs(), ours()) for _ in range(rounds)]
    slow, fast = (median(side) for side in zip(*pairs, strict=True))
    print(f"| {work} | {baseline} | {show(slow)} | {show(fast)} | {span(a / b for a, b in pairs)} |", flush=True)
