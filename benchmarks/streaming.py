"""A stream in pieces of ten symbols beside one call, its memory over 10⁷ symbols, and the errors after tracking."""

import tracemalloc
from functools import partial
from itertools import product

import numpy as np
from timing import compare, heading, timer

import mcnotebook as mc
from mcnotebook._detect.catalogue import DETECTORS
from mcnotebook._detect.detector import Detector

LINK = mc.Link()


def recording(symbols: int) -> mc.Hits:
    return mc.transmit(LINK, np.random.default_rng(0).integers(0, 2, symbols), seed=1, steady=True)


def stream(detector: Detector, pieces: list[mc.Hits], check: bool) -> None:
    running = detector.stream(check=check)
    for piece in pieces:
        running.feed(piece)
    running.finish()


def cost(symbols: int = 50_000) -> None:
    """With the check of the link, as by default, and without it. The check costs a stream less than one call."""
    hits, ends = recording(symbols), LINK.symbol_time * np.arange(10, symbols + 1, 10)
    parts = [np.split(own, hits.time.searchsorted(ends[:-1])) for own in (hits.time, hits.direction)]
    pieces = [mc.Hits(*piece, True) for piece in zip(*parts, ends, strict=True)]
    heading()
    for check, (name, kind) in product((True, False), DETECTORS.items()):
        (detector := kind(LINK)).detect(hits, check=check)
        whole, streamed = partial(detector.detect, hits, check=check), partial(stream, detector, pieces, check)
        compare(f"{name} in one call, check={check}", "its stream", timer(streamed, symbols), timer(whole, symbols))


def memory(symbols: int = 10**7, size: int = 10_000) -> None:
    hits, running = recording(size), mc.LegendreViterbi(LINK).stream(check=False)
    tracemalloc.start()
    for done in range(size, symbols + 1, size):
        start = (done - size) * LINK.symbol_time
        running.feed(mc.Hits(start + hits.time, hits.direction, start + hits.duration, True))
        if done in (symbols // 100, symbols // 10, symbols // 2, symbols):
            held, peak = (count / 1e6 for count in tracemalloc.get_traced_memory())
            print(f"after {done:,} symbols the stream holds {held:.1f} MB, with a peak of {peak:.1f} MB")
    tracemalloc.stop()


def tracking(runs: int = 50, symbols: int = 2000) -> None:
    link, angle, errors = mc.Link(n_tx=300), np.pi * np.arange(symbols) / 2000, np.zeros(3, int)
    directions = np.column_stack([np.sin(angle), 0 * angle, np.cos(angle)])
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        bits, times = (
            rng.integers(0, 2, symbols),
            link.symbol_time * np.append(0, rng.normal(1, 0.01, symbols - 1).cumsum()),
        )
        steady = mc.transmit(link, bits, seed=seed)
        drifting = mc.transmit(link, bits, seed=seed, times=times, directions=directions)
        for k, hits in enumerate([steady, mc.track(steady, link).hits, mc.track(drifting, link).hits]):
            decided = mc.LegendreViterbi(link).detect(hits, check=False).bits
            common = min(decided.size, symbols)
            errors[k] += np.sum(decided[:common] != bits[:common]) + abs(decided.size - symbols)
    print(
        f"errors in {runs * symbols:,} bits: steady {errors[0]}, tracked {errors[1]}, drifting and tracked {errors[2]}"
    )


if __name__ == "__main__":
    cost()
    memory()
    tracking()
