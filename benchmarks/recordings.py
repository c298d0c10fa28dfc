"""Errors on published recordings, beside two simple receivers; and the time and memory for long traces.

Usage: python benchmarks/recordings.py FOLDER, or with --growth. docs/traces.md says where to get the recordings.
"""

import re
import sys
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

import mcnotebook as mc


def bits_in(path: Path) -> np.ndarray:
    return np.array([int(digit) for digit in re.findall("[01]", path.read_text())])


def recordings(folder: Path) -> Iterator[tuple[str, mc.Trace, np.ndarray, int, float]]:
    """The name, the trace, the bits, the length of the preamble and the nominal symbol time of each."""
    for path in sorted(folder.rglob("BER*sec*.xlsx"), key=lambda path: (len(path.name), path.name)):
        seconds = int(re.findall(r"\d+", path.name)[0])
        yield path.name, mc.read_trace(path, interval=1), bits_in(path.with_name("bits.txt")), 32, seconds
    for path in sorted(folder.rglob("*ms.TXT")):
        bits = bits_in(path.with_name(f"{path.stem}_bits.txt"))
        yield path.name, mc.read_trace(path, time_unit="ms"), bits, 40, int(path.stem[:-2]) / 500


def baselines(trace: mc.Trace, times: np.ndarray, preamble: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bits of a threshold and of a linear equaliser. Both are given the symbol `times` that we found."""
    period, known = np.diff(times).mean(), preamble.size
    edges = np.interp(
        np.arange(4 * times.size + 9) / 4, [0, times.size + 2], times[0] + period * np.array([0, times.size + 2])
    )
    edges += np.interp(edges, times, times - times[0] - period * np.arange(times.size))
    integral = np.append(0, (np.diff(trace.time) * (trace.value[1:] + trace.value[:-1]) / 2).cumsum())
    slots = np.diff(np.interp(edges, trace.time, integral)) / np.diff(edges)
    slots = np.pad((slots - slots[: 4 * known].mean()) / slots[: 4 * known].std(), (4, 0), "edge")
    rows = sliding_window_view(slots, 16)[::4][: times.size]  # from one symbol before to two after

    windows = [rows[:, first : first + width].mean(axis=1) for first in range(4, 12) for width in (1, 2, 4)]
    rules = [(sign * own, level) for own in windows for sign in (1, -1) for level in np.sort(sign * own[:known])]
    statistic, _ = min(rules, key=lambda rule: np.sum((rule[0][:known] > rule[1]) != preamble))
    levels = np.sort(statistic[:known])
    levels = (levels[1:] + levels[:-1]) / 2
    wrong = ((statistic[:known] > levels[:, None]) != preamble).sum(axis=1)

    design = np.column_stack([rows, np.ones(len(rows))])
    weights = np.linalg.solve(design[:known].T @ design[:known] + 0.1 * np.eye(17), design[:known].T @ (preamble - 0.5))
    return statistic > np.median(levels[wrong == wrong.min()]), design @ weights > 0


def errors(folder: Path) -> None:
    print("| Recording | Bits after the preamble | Threshold | Linear equaliser | Trained receiver | Expected | Time |")
    for name, trace, bits, known, symbol_time in recordings(folder):
        began = time.perf_counter()
        found = mc.train(trace, bits[:known], symbol_time, bits.size)
        seconds = time.perf_counter() - began
        wrong = [
            np.sum(own[known:] != bits[known:])
            for own in (*baselines(trace, found.times, bits[:known]), found.decision.bits)
        ]
        print(
            f"| {name} | {bits.size - known} |",
            *(f"{each} |" for each in wrong),
            f"{found.expected_errors:.1f} | {seconds:.1f} s |",
        )


def growth() -> None:
    for samples in 10**4, 10**5, 10**6:
        rng = np.random.default_rng(1)
        bits = rng.integers(0, 2, samples // 20)
        value = lfilter([0.05], [1, -0.95], np.repeat(bits, 20)) * (2 + np.sin(np.arange(samples) / 5000))
        trace, seconds = mc.Trace(np.arange(samples) * 1.01 / 20, value + rng.normal(0, 0.1, samples)), []
        for _ in range(3):
            began = time.perf_counter()
            found = mc.train(trace, bits[:32], 1.0, bits.size)
            seconds.append(time.perf_counter() - began)
        tracemalloc.start()
        mc.train(trace, bits[:32], 1.0, bits.size)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        wrong = np.sum(found.decision.bits != bits)
        print(f"{samples:,} samples: {min(seconds):.1f} to {max(seconds):.1f} s, {peak:.0f} MB, {wrong} errors")


if __name__ == "__main__":
    warnings.simplefilter("always")
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    growth() if sys.argv[1] == "--growth" else errors(Path(sys.argv[1]))
