"""The exact distribution, the sampler and the tail, against reference tables and other simulators."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial.legendre import legvander
from scipy import stats

import mcnotebook as mc
from mcnotebook._detect.catalogue import letter_recipes

DATA = Path(__file__).parent / "data"
SAMPLES = Path(__file__).parents[1] / "mcnotebook" / "data"
MOMENTS = pd.read_csv(DATA / "legendre_moments.csv")
RATIOS = [1.05, 1.3, 2.5, 10, 50]


@pytest.mark.parametrize("row", list(MOMENTS.itertuples()), ids=lambda row: row.Index)
def test_reference_moments(row):
    channel, expected = mc.Channel(row.distance, row.radius, row.diffusion), [row.P1, row.P2, row.P5, row.P10]
    assert mc.exact_moments(channel, row.t_from, row.t_to)[[1, 2, 5, 10]] == pytest.approx(expected, abs=1e-9)

    width = row.t_to - row.t_from  # the same window as a cell of a library
    library = mc.exact_library(mc.Link(channel, symbol_time=width, memory=round(row.t_to / width)), bins=1, order=100)
    assert library.capture[-1] == pytest.approx(row.probability, rel=1e-9)
    assert (library.coefficients[-1, 0] / (np.arange(101) + 0.5))[[1, 2, 5, 10]] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("ratio", RATIOS)
def test_moments_over_all_time(ratio):
    """Instants weighted by the density of eq. 2, by the trapezoidal rule in ln t."""
    channel, g = mc.Channel(5 * ratio), np.geomspace(1e-12, 10, 600)
    moments = mc.exact_moments(channel, (channel.distance - 5) ** 2 / (2 * channel.diffusion * g**2), order=30)
    average = np.trapezoid((2 * stats.norm.pdf(g) * g)[:, None] * moments, np.log(g), axis=0)
    assert average == pytest.approx(ratio ** -np.arange(31.0), abs=1e-9)


def test_extreme_times_are_finite():
    moments = mc.exact_moments(mc.Channel(), [0, 1e-300, 1e-9, 1e9, 1e300, math.inf])
    assert moments[:3] == pytest.approx(1, abs=1e-6) and moments[3:, 1:] == pytest.approx(0, abs=1e-8)


def law_scores(channel, age, z, count, order=6):
    """Standard scores of the count and the first moments of z, in ten equally likely windows of age."""
    edges = np.append((channel.distance - 5) ** 2 / (2 * 79.4 * stats.norm.isf(np.arange(10) / 20) ** 2), math.inf)
    mean, scores = count * 5 / channel.distance / 10, []
    for start, stop in zip(edges, edges[1:], strict=False):
        values = legvander(z[(age >= start) & (age < stop)], order)[:, 1:]
        errors = values.mean(axis=0) - mc.exact_moments(channel, start, stop, order=order)[1:]
        scores += [(len(values) - mean) / math.sqrt(mean), *(errors / stats.sem(values))]
    return np.abs(scores)


@pytest.mark.parametrize("ratio", RATIOS)
@pytest.mark.thorough
def test_sampler_on_ten_million_molecules(ratio):
    """70 scores for each geometry; the chance that one passes 4.5 is 0.05%."""
    channel = mc.Channel(5 * ratio, direction=(2, -1, 2))
    hits = mc.release(channel, 10**7, 1e30, seed=1)
    z = hits.direction @ channel.direction
    assert law_scores(channel, hits.time, z, 10**7).max() < 4.5
    assert law_scores(channel, 1.05 * hits.time, z, 10**7).max() > 4.5
    assert law_scores(channel, hits.time, np.cos(1.02 * np.arccos(z.clip(-1, 1))), 10**7).max() > 4.5
    assert stats.kstest(hits.time, lambda t: ratio * channel.hit_probability(t)).pvalue > 1e-3
    azimuth = np.arctan2(hits.direction @ [1, 2, 0] / 5**0.5, hits.direction @ [4, -2, -5] / 45**0.5)
    assert stats.kstest(azimuth, "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3


@pytest.mark.parametrize("ratio, step", [(1.05, 1e-5), (2.5, 1e-4), (10, 1e-4)])
@pytest.mark.thorough
def test_bridged_walk_follows_the_law(ratio, step):
    channel = mc.Channel(5 * ratio)
    for bridge in True, False:
        hits = mc.release(channel, 3 * 10**6, 1e14, seed=2, simulator=mc.Brownian(step, bridge))
        fits = law_scores(channel, hits.time, hits.direction[:, 2], 3 * 10**6).max() < 4.5
        assert fits if bridge else abs(len(hits) - 3e6 / ratio) > 4 * math.sqrt(3e6 / ratio)


def smoldyn_sample():
    """The age and z of each hit, and how long each release was watched. Serial numbers tell the releases apart."""
    log = pd.read_csv(SAMPLES / "smoldyn_reaction_log.txt", sep=" ", names="t name x y z serial product".split())
    moments = 0.4 * np.flatnonzero([int(bit) for bit in (SAMPLES / "smoldyn_bits.txt").read_text().strip()])
    puff = (log.serial - 1 - np.searchsorted(np.sort(log["product"]), log.serial)) // 200
    return log.t.to_numpy() - moments[puff], log.z.to_numpy() / 5, 48 - moments


def test_sampler_against_smoldyn():
    """Smoldyn's step of 0.25 ms can move its wall back by 0.58σ = 0.12 µm, and so cost up to 3% of the hits."""
    age, z, watched = smoldyn_sample()
    expected = 200 * mc.Channel().hit_probability(watched).sum()
    assert age.min() > 0 and -0.03 * expected - 3 * expected**0.5 < age.size - expected < 3 * expected**0.5

    def p_values(channel):
        ours = [mc.release(channel, 4000, horizon, seed=seed) for seed, horizon in enumerate(watched)]
        our_age, our_z = np.concatenate([h.time for h in ours]), np.concatenate([h.direction[:, 2] for h in ours])
        pairs = [(age, our_age), (z[age < 0.5], our_z[our_age < 0.5]), (z[age >= 0.5], our_z[our_age >= 0.5])]
        return [stats.ks_2samp(*pair).pvalue for pair in pairs]

    assert min(p_values(mc.Channel())) > 1e-3 > min(p_values(mc.Channel(diffusion=100)))


REFERENCE = pd.read_csv(DATA / "exact_ber.csv").groupby(["cut_tail", "symbol_time", "n_tx"])


@pytest.mark.parametrize("point", list(REFERENCE.groups), ids=str)
@pytest.mark.first_cases(1)
def test_reference_error_rates(point):
    link = mc.Link(cut_tail=point[0], symbol_time=point[1], n_tx=point[2])
    bits = np.random.default_rng(3).integers(0, 2, 100_000)
    hits, detectors = (
        mc.transmit(link, bits, seed=4),
        {name: make(link, mc.exact_library(link)) for name, make in letter_recipes().items()},
    )
    for row in REFERENCE.get_group(point).itertuples():
        ber = mc.error_rates(bits, detectors[row.detector].detect(hits).bits).ber
        assert link.taps == row.memory and abs(ber - row.ber) <= 0.025 * math.sqrt(row.ber), row


@pytest.mark.first_cases(2)
def test_tail_grows_in_a_short_recording(kind):
    """With two taps most hits are tail. Assuming none of it, or all of it from the start, must both do worse."""
    link = mc.Link(n_tx=400, memory=2)
    right, blind = kind(link), kind(replace(link, cut_tail=True))
    full = kind(replace(link, cut_tail=True, background=0.5 * 400 * (0.4 - link.tap_probabilities.sum())))
    errors = np.zeros(3)
    for seed in range(400):
        bits = np.random.default_rng(seed).integers(0, 2, 10)
        hits = mc.transmit(link, bits, seed=seed, jobs=1)
        errors += [np.sum(detector.detect(hits, check=False).bits != bits) for detector in (right, blind, full)]
    assert errors[0] < 0.8 * errors[1:].min()


@pytest.mark.parametrize("cut_tail", [True, False])
@pytest.mark.first_cases(3)
def test_steady_start(viterbi, cut_tail):
    """Told that the link was in use, a detector does not mistake old molecules for ones."""
    link, errors = mc.Link(n_tx=400, symbol_time=0.4, cut_tail=cut_tail), np.zeros(2)
    detector = viterbi(link)
    for seed in range(300):
        bits = np.random.default_rng(seed).integers(0, 2, 6)
        hits = mc.transmit(link, bits, seed=seed, steady=True, jobs=1)
        errors += [
            np.sum(detector.detect(each, check=False).bits != bits) for each in (hits, replace(hits, steady=False))
        ]
    assert errors[0] < 0.5 * errors[1]


def test_exact_is_the_default(kind):
    link = mc.Link()
    assert np.array_equal(kind(link).library.coefficients, mc.exact_library(link).coefficients)
    assert np.array_equal(
        mc.transmit(link, [1, 0], seed=1).time, mc.transmit(link, [1, 0], seed=1, simulator=mc.Exact()).time
    )


def test_geometries_out_of_range():
    with pytest.raises(ValueError, match="at least 1.01.*Brownian"):
        mc.release(mc.Channel(5.04), 10, 1.0)
    with pytest.raises(ValueError, match="at least 1.001"):
        mc.exact_library(mc.Link(mc.Channel(5.001)))
    with pytest.warns(UserWarning, match="higher order"):
        mc.exact_library(mc.Link(mc.Channel(5.25)))


def test_a_transmitter_too_far_to_be_heard(kind):
    link = mc.Link(mc.Channel(distance=5000), memory=3)
    decision = kind(link).detect(mc.Hits([0.3], [[0, 0, 1]], 2.0))
    assert decision.bits.size == 10 and (decision.llr is None or np.isfinite(decision.llr).all())
