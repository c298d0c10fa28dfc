"""The kernels on one core, through the public interface, beside peers and plain versions."""

import math
from functools import partial

import numpy as np
import peers
import plain
from timing import compare, heading, timer

import mcnotebook as mc

CHANNEL = mc.Channel()
MILLION = 1_000_000


def letter_library(link: mc.Link) -> mc.Library:
    burst = mc.release(CHANNEL, MILLION, link.taps * link.symbol_time, seed=1, simulator=mc.Brownian(), jobs=1)
    return mc.fit_library(link, burst, MILLION)


def stream(link: mc.Link, symbols: int) -> mc.Hits:
    return mc.transmit(link, np.random.default_rng(2).integers(0, 2, symbols), seed=3)


def simulators() -> None:
    walk = timer(lambda: mc.release(CHANNEL, MILLION, 3.6, seed=1, simulator=mc.Brownian(), jobs=1), MILLION)
    sigma, rng = math.sqrt(2 * CHANNEL.diffusion * 1e-4), np.random.default_rng(1)
    stepper = timer(lambda: plain.walk(2000, 36_000, CHANNEL.distance, CHANNEL.radius, sigma, rng), 2000)
    compare("Brownian molecule", "plain numba stepper", stepper, walk, 150)
    if peers.has_smoldyn():
        compare(
            "Brownian molecule", "Smoldyn", lambda: peers.smoldyn_seconds(CHANNEL, 2000, 3.6, 1e-4) / 2000, walk, 500
        )
    else:
        print("| Brownian molecule | Smoldyn is not installed; see SMOLDYN_PYTHON in docs/performance.md | | | | |")


def full_viterbi(states: int, symbols: int, target: int) -> None:
    link = mc.Link(CHANNEL, cut_tail=True)
    library, hits = letter_library(link), stream(link, symbols)
    ours = partial(mc.LegendreViterbi(link, library, max_states=states).detect, hits)
    theirs = partial(plain.full_viterbi, link, library, hits, states)
    assert np.array_equal(ours().bits, theirs())
    work = f"Full Viterbi symbol, K = 18, {states:,} states"
    compare(work, "plain numba", timer(theirs, symbols), timer(ours, symbols), target)


def count_viterbi(symbols: int = 300) -> None:
    link = mc.Link(CHANNEL, symbol_time=0.3, cut_tail=True)
    library, hits = letter_library(link), stream(link, symbols)
    counts = np.bincount((hits.time / link.symbol_time).astype(int), minlength=symbols)
    ours = partial(mc.CountViterbi(link, library, max_states=None).detect, hits)
    theirs = partial(peers.komm_count_viterbi(link.n_tx * library.capture), counts)
    assert np.array_equal(ours().bits, theirs())
    compare("Count Viterbi symbol, K = 12, exact", "komm", timer(theirs, symbols), timer(ours, symbols), 1000)


if __name__ == "__main__":
    heading()
    simulators()
    full_viterbi(2**17, symbols=100, target=200)
    full_viterbi(64, symbols=20_000, target=8)
    count_viterbi()
