"""Recordings at the limits of what a detector can be given."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import fitted
from scipy.stats import poisson

import mcnotebook as mc

LINK = mc.Link(cut_tail=True)
STRONG = replace(LINK, n_tx=20_000)
NORTH, SOUTH = [0, 0, 1], [0, 0, -1]


def detect(kind, link, hits, **options):
    decision = kind(link, fitted(link), **options).detect(hits)
    assert decision.llr is None or np.isfinite(decision.llr).all()
    return decision


def joined(hits, time, direction):
    return mc.Hits(np.append(hits.time, time), np.vstack([hits.direction, direction]), hits.duration)


@pytest.mark.parametrize("symbols", [0, 1, 5, 20_000])
def test_no_hits(kind, symbols):
    assert detect(kind, LINK, mc.Hits([], [], 0.2 * symbols)).bits.tolist() == [0] * symbols


@pytest.mark.parametrize("max_states", [2, 256, None])
@pytest.mark.parametrize("bits", [[1], [0], [1, 0, 1], [1] + [0] * 24, [0] * 24 + [1], [1] * 25])
def test_short_streams_and_lone_ones(viterbi, bits, max_states):
    link = replace(LINK, n_tx=2000)
    assert detect(viterbi, link, mc.transmit(link, bits, seed=1), max_states=max_states).bits.tolist() == bits


@pytest.mark.parametrize("bits", [[1, 0, 0, 0], [0, 0, 0, 1]])
def test_lone_one_without_memory(kind, bits):
    link = mc.Link(n_tx=2000, symbol_time=2.0, cut_tail=True)
    assert detect(kind, link, mc.transmit(link, bits, seed=1)).bits.tolist() == bits


@pytest.mark.parametrize("background", [0, 0.5])
def test_one_tap(kind, background):
    link = replace(LINK, n_tx=500, memory=1, background=background)
    bits = np.random.default_rng(1).integers(0, 2, 500)
    decision = detect(kind, link, mc.transmit(link, bits, seed=2))
    assert np.array_equal(decision.bits, bits) and decision.exact


@pytest.mark.parametrize("time, symbol", [(0.0, 0), (0.2, 1), (0.6, 3), (3 * 0.2, 3), (0.6 - 1e-9, 2), (1.0, 4)])
def test_hit_on_a_boundary(kind, time, symbol):
    """With one tap and no background only a one can cause a hit, even in a bin where the library saw none."""
    found = detect(kind, replace(LINK, memory=1), mc.Hits([time], [NORTH], 1.0))
    assert np.flatnonzero(found.bits).tolist() == [symbol]


@pytest.mark.parametrize("pole", [1, -1])
def test_hit_on_a_pole(pole):
    link = replace(LINK, channel=mc.Channel(direction=(1, 1, 1)), background=1)
    library, hits = fitted(link), mc.Hits([0.101], [pole * np.ones(3) / np.sqrt(3)], 0.2)
    rate = [100 * library.capture[m] * library.bin_mass[m, 50] * library.density(pole, m, 50) for m in range(18)]
    expected = np.log1p(rate[0] / (1 / 200 + sum(rate[1:]) / 2)) - 100 * library.capture[0]
    assert detect(mc.LegendreLRT, link, hits).llr == pytest.approx([expected], abs=1e-9)


def test_fit_counts_hits_on_the_poles_and_at_the_end():
    burst = mc.Hits([0.0, 0.1, 0.2], [NORTH, SOUTH, NORTH], 0.2)
    library = mc.fit_library(mc.Link(memory=1), burst, 6, bins=2, order=1)
    assert library.capture == pytest.approx([0.5]) and library.bin_mass[0] == pytest.approx([1 / 3, 2 / 3])
    assert library.coefficients[0, :, 1] == pytest.approx([1.5, 0], abs=0.01)


def test_symbols_with_empty_first_bins(kind):
    """Hits must be assigned by their times, and not by where a run of bins begins."""
    time = np.concatenate([0.2 * symbol + np.linspace(0.1, 0.19, 8) for symbol in (1, 2, 5)])
    hits = mc.Hits(time, [NORTH] * 24, 1.4)
    assert detect(kind, replace(LINK, memory=1), hits).bits.tolist() == [0, 1, 1, 0, 0, 1, 0]


def test_impossible_hit_does_not_spoil_the_stream(viterbi):
    """At once, on the far side, in a silence that has no background."""
    link, bits = replace(LINK, n_tx=2000), [0] * 5 + [1, 0, 1, 1] + [0] * 25 + [1]
    hits = joined(mc.transmit(link, bits, seed=3), [1e-6, 0.2001, 6.2001], [SOUTH] * 3)
    assert detect(viterbi, link, hits).bits.tolist() == bits


@pytest.mark.parametrize("max_states, symbols", [(256, 150), (None, 25)])
@pytest.mark.first_cases(2)
def test_very_many_molecules(viterbi, max_states, symbols):
    bits = np.random.default_rng(4).integers(0, 2, symbols)
    assert np.array_equal(detect(viterbi, STRONG, mc.transmit(STRONG, bits, seed=5), max_states=max_states).bits, bits)


def test_very_many_molecules_without_memory():
    bits = np.random.default_rng(4).integers(0, 2, 150)
    hits, means = mc.transmit(STRONG, bits, seed=5), 20_000 * fitted(STRONG).capture
    counts, noise = np.bincount((hits.time / 0.2).astype(int)), means[1:].sum() / 2
    expected = poisson.logpmf(counts, noise + means[0]) - poisson.logpmf(counts, noise)
    assert detect(mc.Threshold, STRONG, hits).llr == pytest.approx(expected, abs=1e-6)
    assert np.mean(detect(mc.LegendreLRT, STRONG, hits).bits != bits) < 0.2


@pytest.mark.parametrize("symbol_time, taps", [(0.1, 35), (0.05, 70)])
@pytest.mark.first_cases(3)
def test_long_memory(viterbi, symbol_time, taps):
    link = mc.Link(n_tx=20_000, symbol_time=symbol_time, cut_tail=True)
    bits = np.random.default_rng(6).integers(0, 2, 200)
    decision = detect(viterbi, link, mc.transmit(link, bits, seed=7))
    assert link.taps == taps and not decision.exact
    assert np.mean(decision.bits != bits) < (0.15 if viterbi is mc.CountViterbi else 0.02)


def test_a_partial_symbol_is_reported(kind):
    with pytest.warns(UserWarning, match="ends 50% of the way through its last symbol"):
        assert detect(kind, replace(LINK, memory=1), mc.Hits([0.45], [NORTH], 0.5)).bits.tolist() == [0, 0, 1]
    assert detect(kind, LINK, mc.Hits([0.35], [NORTH], 0.5)).bits.size == 2


def test_an_uneven_prior_pays(viterbi):
    link = replace(LINK, prior=0.1, n_tx=50)
    bits = np.random.default_rng(8).random(20_000) < 0.1
    hits = mc.transmit(link, bits, seed=9)
    right, wrong = (np.sum(detect(viterbi, each, hits).bits != bits) for each in (link, replace(link, prior=0.9)))
    assert right < 0.9 * wrong
