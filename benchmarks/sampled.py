"""The passive sphere's simulator beside a plain stepper, on one core; and how its time and memory grow."""

import math
import time
import tracemalloc
from typing import Any

import numba
import numpy as np
from timing import compare, heading, show, timer

import mcnotebook as mc


@numba.njit(fastmath=True)
def stepper(
    bits: np.ndarray, n_tx: int, in_symbol: int, distance: float, radius: float, step: float, drift: float, rng: Any
) -> np.ndarray:
    """Follows every molecule from its release to the end of the message."""
    counts = np.zeros(bits.size * in_symbol, np.int64)
    for symbol in np.flatnonzero(bits):
        for _ in range(n_tx):
            x, y, z = 0.0, 0.0, distance
            for sample in range(symbol * in_symbol, counts.size):
                x += step * rng.standard_normal()
                y += step * rng.standard_normal()
                z += step * rng.standard_normal() + drift
                counts[sample] += x * x + y * y + z * z < radius * radius
    return counts


def main() -> None:
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, 100)
    heading()
    for name, speed in ("Still fluid", 0), ("A flow of 20 µm/s", 20):
        link = mc.SampledLink(mc.Passive(mc.Channel(10, 4, 120, flow=(0, 0, -speed))), 3000, 0.25, 0.05)

        def plain(speed: float = speed) -> np.ndarray:
            return stepper(bits, 3000, 5, 10.0, 4.0, math.sqrt(2 * 120 * 0.05), -speed * 0.05, rng)

        def ours(link: mc.SampledLink = link) -> np.ndarray:
            return mc.transmit(link, bits, seed=1, jobs=1).value

        assert abs(ours().sum() / plain().sum() - 1) < 0.03
        compare(f"{name}, 100 symbols", "plain numba stepper", timer(plain), timer(ours), 7)

    link = mc.SampledLink(mc.Passive(mc.Channel(10, 4, 120)), 300, 0.25, 0.05)
    print("\n| Bits | `transmit`, a bit | Peak memory, a bit | `CountViterbi`, a bit |\n|--:|--:|--:|--:|")
    (detector := mc.CountViterbi(link)).detect(mc.transmit(link, bits), check=False)
    for size in 10**4, 10**5, 10**6:
        bits, start = rng.integers(0, 2, size), time.perf_counter()
        tracemalloc.start()
        trace = mc.transmit(link, bits, seed=1, jobs=1)
        peak, seconds = tracemalloc.get_traced_memory()[1], time.perf_counter() - start
        tracemalloc.stop()
        decoding = timer(lambda trace=trace: detector.detect(trace, check=False), size)()
        print(f"| {size:,} | {show(seconds / size)} | {peak / size:.0f} bytes | {show(decoding)} |")


if __name__ == "__main__":
    main()
