"""The extra time of an estimate on a long recording, in runs of its detector; and how its errors shrink."""

from functools import partial
from statistics import median

import numpy as np
from timing import span, timer

import mcnotebook as mc

LINK = mc.Link()


def recording(symbols: int, counted: bool) -> mc.Hits:
    """Hits with their positions, or `counted` in ten snapshots a symbol."""
    hits = mc.transmit(LINK, np.random.default_rng(0).integers(0, 2, symbols), seed=1)
    return mc.Hits.from_counts(np.bincount((hits.time / 0.02).astype(int)), 0.02) if counted else hits


if __name__ == "__main__":
    print("| Recording | 2,000 bits | Long | Extra runs | Median | Errors of D |\n|---|--:|--:|--:|--:|--:|")
    for name, symbols, counted in ("200,000 bits", 200_000, False), ("400,000 counts", 40_000, True):
        short, long = recording(2000, counted), recording(symbols, counted)
        estimate = partial(mc.estimate, distance=12.5) if counted else mc.estimate
        errors = " and ".join(f"{estimate(own).errors['diffusion']:.2g}" for own in (short, long))
        works = (
            partial(estimate, short),
            partial(estimate, long),
            lambda long=long: mc.LegendreViterbi(LINK).detect(long),
        )
        few, many, detector = np.array([[timer(work)() for work in works] for _ in range(3)]).T
        print(f"| {name} | {median(few):.1f} s | {median(many):.1f} s | {span((many - few) / detector)} | {errors} |")
