"""What a sweep adds to the bare kernels, how it uses two cores, and its memory. Needs a POSIX system.

With --deep it also follows the full detector down to a BER of 1e-7, which ends in a point of 1e8 bits.
"""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import compare, heading, timer

import mcnotebook as mc

LINK, BITS = mc.Link(), 500_000


def bare(block: int = 10_000) -> int:
    """Simulate, detect and count, in blocks, which is faster than in one piece."""
    detector, errors = mc.LegendreViterbi(LINK), 0
    for seed in range(BITS // block):
        bits = np.random.default_rng(seed).integers(0, 2, block)
        hits = mc.transmit(LINK, bits, seed=seed, jobs=1)
        errors += mc.error_rates(bits, detector.detect(hits, check=False).bits).errors
    return errors


def swept(jobs: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "results.csv")
        mc.sweep(LINK, detectors="legendre_viterbi", max_bits=BITS, results=results, jobs=jobs, progress=False)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def deep() -> None:
    print("| N_Tx | Bits | Errors | BER | 95% interval | Peak memory so far |\n|--:|--:|--:|--:|--:|--:|")
    link = mc.Link(mc.Channel(distance=8))
    for n_tx, bits in (125, 10**6), (20, 10**6), (50, 10**6), (80, 10**7), (125, 10**8):
        row = mc.sweep(link, detectors="legendre_viterbi", max_bits=bits, n_tx=n_tx, progress=False).iloc[0]
        numbers = f"{row.bits:.0e} | {row.errors} | {row.ber:.1e} | {row.ber_low:.1e} to {row.ber_high:.1e}"
        print(f"| {n_tx} | {numbers} | {peak_megabytes():.0f} MB |", flush=True)


if __name__ == "__main__":
    if "--deep" in sys.argv:
        deep()
    else:
        one_core = timer(lambda: swept(1), BITS)
        heading()
        compare("Sweep, a bit", "bare kernels", timer(bare, BITS), one_core, rounds=9)
        compare("Sweep on two cores, a bit", "one core", one_core, timer(lambda: swept(2), BITS), rounds=9)
