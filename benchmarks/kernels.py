"""The kernels on one core, through the public interface, beside peers and plain versions."""

import math
import warnings
from functools import partial
from statistics import median

import numpy as np
import peers
import plain
from timing import Timer, compare, heading, show, timer

import mcnotebook as mc

CHANNEL = mc.Channel()
MILLION, ROUNDS = 1_000_000, 3


def letter_library(link: mc.Link) -> mc.Library:
    burst = mc.release(CHANNEL, MILLION, link.taps * link.symbol_time, seed=1, simulator=mc.Brownian(), jobs=1)
    return mc.fit_library(link, burst, MILLION)


def stream(link: mc.Link, symbols: int) -> mc.Hits:
    return mc.transmit(link, np.random.default_rng(2).integers(0, 2, symbols), seed=3)


def releasing(count: int, simulator: mc.Exact | mc.Brownian) -> Timer:
    """The mean over 10⁷ molecules or more, since one call is over within a tick of the scheduler."""
    release, calls = partial(mc.release, CHANNEL, count, 3.6, seed=1, simulator=simulator, jobs=1), 10**7 // count
    release()
    return timer(lambda: [len(release()) for _ in range(calls)], calls * count)


def simulators() -> None:
    plain.walk(1, 1, 2.0, 1.0, 0.1, np.random.default_rng())
    walk = releasing(MILLION, mc.Brownian())
    sigma, rng = math.sqrt(2 * CHANNEL.diffusion * 1e-4), np.random.default_rng(1)
    stepper = timer(lambda: plain.walk(2000, 36_000, CHANNEL.distance, CHANNEL.radius, sigma, rng), 2000)
    compare("Brownian molecule", "plain numba stepper", stepper, walk, ROUNDS)
    if peers.has_smoldyn():
        smoldyn = partial(peers.smoldyn_seconds, CHANNEL, 2000, 3.6, 1e-4)
        compare("Brownian molecule", "Smoldyn", smoldyn, walk, ROUNDS)
        for count in MILLION, 10 * MILLION:
            compare(f"Exact molecule, of {count:,}", "Smoldyn", smoldyn, releasing(count, mc.Exact()), ROUNDS)
    else:
        print("| Brownian molecule | Smoldyn is not installed; see SMOLDYN_PYTHON in docs/performance.md | | | | |")


def libraries() -> None:
    link = mc.Link(CHANNEL)
    fit, exact = timer(lambda: letter_library(link)), timer(lambda: mc.exact_library(link))
    compare("Exact library", "walking and fitting one", fit, exact)


def new_geometries() -> None:
    """All that a slider must redo: the library, the tail, the sampler's table, and a first transmission."""
    print("\n| d/r | Setting up a new geometry |\n|--:|--:|")
    for ratio in 1.05, 1.5, 2.5, 10:
        times = []
        for nudge in range(5):  # a new distance each time, so that no table is found in a cache
            link = mc.Link(mc.Channel(distance=5 * ratio + 1e-6 * (nudge + 1)))
            with warnings.catch_warnings(action="ignore"):
                times.append(timer(lambda link=link: mc.LegendreViterbi(link).detect(stream(link, 100), check=False))())
        print(f"| {ratio} | {show(median(times))} |")


def full_viterbi(states: int, symbols: int) -> None:
    link = mc.Link(CHANNEL, cut_tail=True)
    library, hits = letter_library(link), stream(link, symbols)
    ours = partial(mc.LegendreViterbi(link, library, max_states=states).detect, hits, check=False)
    for kind in plain.BRANCHES:
        theirs = partial(plain.full_viterbi, link, library, hits, states, kind)
        assert np.mean(ours().bits != theirs()) <= (1e-3 if states < 2**17 else 0)  # the beam is an approximation
        work = f"Full Viterbi symbol, of {symbols:,} on {states:,} states"
        compare(work, f"{kind} numba", timer(theirs, symbols), timer(ours, symbols), ROUNDS)


def count_viterbi(symbols: int = 300) -> None:
    link = mc.Link(CHANNEL, symbol_time=0.3, cut_tail=True)
    library, hits = letter_library(link), stream(link, symbols)
    counts = np.bincount((hits.time / link.symbol_time).astype(int), minlength=symbols)
    ours = partial(mc.CountViterbi(link, library, max_states=None).detect, hits, check=False)
    theirs = partial(peers.komm_count_viterbi(link.n_tx * library.capture), counts)
    assert np.array_equal(ours().bits, theirs())
    compare("Count Viterbi symbol, K = 12, exact", "komm", timer(theirs, symbols), timer(ours, symbols), ROUNDS)


if __name__ == "__main__":
    heading()
    simulators()
    libraries()
    full_viterbi(2**17, symbols=100)
    full_viterbi(64, symbols=20_000)
    count_viterbi()
    new_geometries()
