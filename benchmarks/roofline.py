"""The exact trellis beside the limits that this processor's arithmetic and its cache set, on one core."""

from statistics import median

import numpy as np
from timing import show, timer

import mcnotebook as mc
from mcnotebook._support.checks import Singles
from mcnotebook._support.kernels import aligned_zeros, kernel
from mcnotebook._support.lanes import WIDTH, load, load_spread, store

STATES, SYMBOLS, REPEATS = 2**17, 100, 10**6
# For sixteen butterflies, of which one rival is scored, in operations on sixteen lanes:
FOR_A_HIT = 4  # an addition and a multiplication for each of the two branches
FOR_THE_REST = 2 * 15 + 4 + 12  # two logarithms; the linear term and the old scores; compare, select and interleave


@kernel
def arithmetic(values: Singles) -> None:
    """Three chains of additions and three of multiplications, which the trellis needs in equal numbers."""
    a, b, c = load(values, 0), load(values, WIDTH), load(values, 2 * WIDTH)
    d, e, f, step = a + 1, b + 1, c + 1, load_spread(values, 3 * WIDTH)
    for _ in range(REPEATS):
        a, b, c, d, e, f = a + step, b + step, c + step, d * step, e * step, f * step
    store(values, 0, a + b + c + d + e + f)


@kernel
def traffic(scores: Singles) -> None:
    """Reads every score and writes it on the other side, as a step must."""
    for step in range(SYMBOLS):
        source, target = step % 2 * STATES, (1 - step % 2) * STATES
        for state in range(0, STATES // 2, WIDTH):
            store(scores, target + 2 * state, load(scores, source + state))
            store(scores, target + 2 * state + WIDTH, load(scores, source + state + STATES // 2))


if __name__ == "__main__":
    link = mc.Link(cut_tail=True)
    hits = mc.transmit(link, np.random.default_rng(0).integers(0, 2, SYMBOLS), seed=1)
    detector, values, scores = (
        mc.LegendreViterbi(link, max_states=None),
        aligned_zeros((64,), "f"),
        aligned_zeros((2 * STATES,), "f"),
    )
    values[3 * WIDTH], operations = 1, STATES / 32 * (FOR_A_HIT * len(hits) / SYMBOLS + FOR_THE_REST)
    timers = [
        timer(lambda: detector.detect(hits, check=False), SYMBOLS),
        timer(lambda: arithmetic(values), round(6 * REPEATS / operations)),
        timer(lambda: traffic(scores), SYMBOLS),
    ]
    ours, computing, moving = np.array([[each() for each in timers] for _ in range(16)][1:]).T
    shares = np.maximum(computing, moving) / ours
    print(f"A symbol takes {show(median(ours))}, and has {operations:,.0f} operations on sixteen lanes.")
    print(f"They need {show(median(computing))}, and its traffic needs {show(median(moving))}.")
    print(f"We reach {shares.min():.0%} to {shares.max():.0%} of that limit.")
