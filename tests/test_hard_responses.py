"""Responses whose energy does not come first, and what the detectors say when an approximation costs them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, ndtr
from test_sampled_links import streamed

import mcnotebook as mc
from mcnotebook._model.front_end import front_end

AGE = np.linspace(0, 400, 20_001)
BITS = np.random.default_rng(0).integers(0, 2, 2400)
SCORED = slice(-120)


def bell(centre, width=0.3):
    return np.exp(-(((AGE - centre) / width) ** 2))


def link_of(shape, **fields):
    return mc.SampledLink(mc.Response(AGE, shape * (AGE < 400)), symbol_time=1, **fields)


EARLY_PATH = link_of(0.5 * bell(0.5) + bell(10.5), sigma=0.3)
RINGING = link_of(np.exp(-AGE / 40) * np.sin(2 * AGE), sigma=0.01)
WIDE = link_of(bell(40, 8), sigma=0.001)
DUCT = link_of(np.exp(-((25 - AGE) ** 2) / (0.4 * AGE + 1e-9)) * np.sqrt(25 / (AGE + 1e-9)), sigma=0.0005)


def errors(detector, trace, **options):
    return np.sum((detector.detect(trace, **options).bits != BITS)[SCORED])


@pytest.mark.parametrize(
    "link",
    [
        WIDE,
        DUCT,
        RINGING,
        replace(EARLY_PATH, sigma=0.02, modulation="csk4"),
        replace(EARLY_PATH, sigma=0.05, modulation="ppm4", interval=0.125),
        link_of(bell(20, 4), n_tx=1e6),
        replace(DUCT, sigma=0.005, interval=0.23),
        link_of(bell(0.5) + 0.9 * bell(90.5), sigma=0.05),
        replace(WIDE, sigma=1e-9),
        mc.SampledLink(mc.Passive(mc.Channel(200, flow=(0, 0, -100))), 300_000, 0.15, poisson=False, sigma=0.01),
    ],
)
@pytest.mark.first_cases(6)
def test_a_quiet_link_is_decoded_with_no_error_and_no_warning(link):
    trace = mc.transmit(link, BITS, seed=1)
    assert errors(mc.LegendreMAP(link), trace) == 0
    assert errors(mc.CountViterbi(link), trace, check=False) == 0
    assert errors(mc.CountDFE(link), trace, check=False) == 0


def test_an_early_path_is_used():
    """A path with no ISI has the BER Q(‖h‖/2σ). Both paths do better than the main one could, and no better than that.

    With 256 states the older path is fed back. Its wrong decisions may double the errors, unknown to the LLRs.
    """
    bits = np.random.default_rng(1).integers(0, 2, 20_000)
    trace = mc.transmit(EARLY_PATH, bits, seed=1)
    pulse = EARLY_PATH.response(0.2 * np.arange(100))
    both, main = (bits.size * ndtr(-np.linalg.norm(part) / (2 * EARLY_PATH.sigma)) for part in (pulse, pulse[25:]))
    for states, propagation in (2048, 1), (256, 2):
        decision = mc.LegendreMAP(EARLY_PATH, max_states=states).detect(trace)
        made = np.sum(decision.bits != bits)
        claimed = expit(-np.abs(decision.llr)).sum()
        assert both < made < propagation * main
        assert claimed - 4 * math.sqrt(claimed) < made < propagation * claimed + 4 * math.sqrt(claimed)


@pytest.mark.parametrize("symbol_time", [0.16, 0.35, 7e-4])
def test_the_unit_of_time_changes_no_llr(symbol_time):
    link = link_of(bell(15, 2.5) + bell(3), sigma=1e-4)
    trace = mc.transmit(link, BITS[:300], seed=1)
    scaled = replace(link, response=mc.Response(symbol_time * AGE, link.response.value), symbol_time=symbol_time)
    found = mc.LegendreMAP(scaled, max_states=4).detect(mc.Trace(symbol_time * trace.time, trace.value))
    assert np.allclose(found.llr, mc.LegendreMAP(link, max_states=4).detect(trace).llr, atol=0.01)
    assert front_end(scaled, 2).columns.deviations == pytest.approx(front_end(link, 2).columns.deviations)


def test_the_linear_equaliser_uses_every_path():
    link = replace(EARLY_PATH, sigma=0.1)
    assert errors(mc.LinearMMSE(link), mc.transmit(link, BITS, seed=1)) == 0


@pytest.mark.parametrize("kind", [mc.CountViterbi, mc.LegendreMAP, mc.CountDFE, mc.LinearMMSE])
def test_a_stream_behind_the_front_end_gives_the_same_bits(kind):
    trace = mc.transmit(EARLY_PATH, BITS, seed=1, steady=True)
    whole = kind(EARLY_PATH).detect(trace).bits
    assert np.array_equal(streamed(kind(EARLY_PATH), trace, [0, 7, 7, *range(100, len(trace), 411)]), whole)


def test_lost_samples_and_a_gap_spare_the_other_bits():
    link = replace(EARLY_PATH, sigma=0.05)
    trace = mc.transmit(link, BITS, seed=1)
    kept = np.random.default_rng(0).random(len(trace)) > 0.02
    spoiled = np.where(np.abs(trace.time - 1025) < 25, 1e6, trace.value)
    found = mc.LegendreMAP(link).detect(mc.Trace(trace.time[kept], spoiled[kept]), gaps=[(1000, 1050)], check=False)
    assert np.abs(found.llr[1001:1038]).max() < 0.5
    assert np.sum((found.bits != BITS)[np.r_[:990, 1050:2380]]) <= 1


SLOW = link_of(AGE * np.exp(-AGE / 2), sigma=0.003)


@pytest.mark.parametrize(
    "link", [replace(SLOW, modulation="csk4"), SLOW, replace(SLOW, n_tx=1e5, sigma=0, poisson=True)]
)
def test_no_bit_is_sure_and_wrong_after_a_gap_or_a_steady_past(link):
    """An LLR beyond 10 is wrong once in 22,000 times, and here there are about 2,000 of them."""
    bits, gaps = BITS[: 150 * link.bits_per_symbol], [(40, 48), (90, 115)]
    for seed in range(12):
        sent = np.roll(BITS, 100 * seed)[: bits.size]
        found = mc.LegendreMAP(link).detect(mc.transmit(link, sent, seed=seed, steady=True), gaps=gaps, check=False)
        is_sure = np.abs(found.llr) > 10
        assert np.array_equal(found.bits[is_sure], sent[is_sure]) and is_sure.mean() > 0.4


def test_the_check_accepts_counts_that_are_far_from_poisson():
    link = mc.SampledLink(mc.Passive(mc.Channel(7, 5, 10, flow=(0, 0, -400))), n_tx=9583, symbol_time=0.0013)
    assert mc.check(mc.transmit(link, BITS[:600], seed=1), link).fits


def test_a_late_start_and_short_recordings():
    link = replace(EARLY_PATH, sigma=0.05)
    trace = mc.transmit(link, BITS, seed=1)
    assert np.array_equal(mc.CountViterbi(link).detect(trace, start=1500).bits[SCORED], BITS[1500:][SCORED])
    for size in 0, 1, 5, 33:
        assert np.array_equal(mc.CountViterbi(link).detect(mc.transmit(link, BITS[:size], seed=1)).bits, BITS[:size])


def test_too_few_states_get_a_warning_honest_llrs_and_no_blame():
    link = replace(WIDE, sigma=0.05)
    trace = mc.transmit(link, BITS, seed=1)
    with pytest.warns(UserWarning, match="`max_states`") as caught:
        decision = mc.LegendreMAP(link).detect(trace)
    assert len(caught) == 1 and mc.check(trace, link).fits
    made = np.sum(decision.bits != BITS)
    assert made > 100 and 1 / 1.5 < expit(-np.abs(decision.llr)).sum() / made < 1.5


def test_the_check_still_blames_a_wrong_link_behind_the_front_end():
    trace = mc.transmit(WIDE, BITS, seed=1)
    assert mc.check(trace, replace(WIDE, n_tx=0.7)).fits is False
    assert mc.check(mc.transmit(RINGING, BITS, seed=1), replace(RINGING, sigma=0.005)).fits is False


def test_an_echo_past_all_feedback_counts_as_noise():
    response = mc.Response([0, 0.5, 1, 1500, 1500.5, 1501], [0, 1, 0, 0, 0.9, 0])
    link = mc.SampledLink(response, symbol_time=1, sigma=0.01)
    bits = np.random.default_rng(1).integers(0, 2, 6000)
    with pytest.warns(UserWarning, match="at any `max_states`"):
        decision = mc.LegendreMAP(link).detect(mc.transmit(link, bits, seed=1))
    made, claimed = np.mean(decision.bits != bits), expit(-np.abs(decision.llr)).mean()
    assert made <= claimed < 0.4 and made < 0.2


def test_hits_of_a_wide_pulse_get_a_warning():
    link = mc.Link(mc.Channel(20), n_tx=10_000, symbol_time=0.03)
    with pytest.warns(UserWarning, match="wider than the state.*`max_states`"):
        mc.CountViterbi(link).detect(mc.transmit(link, BITS[:200], seed=1), check=False)


@pytest.mark.parametrize("modulation", [None, "csk4"])
def test_binomial_arrivals_get_a_warning_where_errors_are_made(modulation):
    link = mc.Link(mc.Channel(5.25), n_tx=3, symbol_time=1, modulation=modulation)
    for tool in mc.LegendreMAP, mc.Threshold, lambda link: mc.information_rate(link, "counts", 1000):
        with pytest.warns(UserWarning, match="Poisson model does not hold"):
            tool(link)
    assert mc.information_rate(replace(link, n_tx=3000), "counts", 1000).rate > 0.99 * link.bits_per_symbol


@pytest.mark.parametrize("modulation", ["csk4", "ppm4", "ssk8"])
def test_the_exact_trellis_of_a_link_with_one_tap_is_small(modulation):
    link = mc.Link(mc.Channel(7), n_tx=1000, symbol_time=4, modulation=modulation)
    decision = mc.LegendreViterbi(link, max_states=None).detect(mc.transmit(link, BITS[:120], seed=1))
    assert link.taps == 1 and decision.exact and np.array_equal(decision.bits, BITS[:120])


@pytest.mark.parametrize("stamp", [1e7, 1.7e9, 1.7e18])
def test_a_stray_time_stamp_is_refused(stamp):
    trace = mc.transmit(EARLY_PATH, BITS[:200], seed=1)
    stray = mc.Trace(np.append(trace.time, stamp), np.append(trace.value, 0))
    tools = [
        lambda: mc.check(stray, EARLY_PATH),
        lambda: mc.CountViterbi(EARLY_PATH).detect(stray),
        lambda: mc.Threshold(EARLY_PATH).detect(stray, check=False),
        lambda: mc.CountDFE(EARLY_PATH).detect(stray, start=3),
        lambda: mc.CountViterbi(EARLY_PATH).stream().feed(stray),
    ]
    for tool in tools:
        with pytest.raises(ValueError, match="stray time stamp"):
            tool()
    with pytest.raises(ValueError, match="give its `start`"):
        mc.CountViterbi(EARLY_PATH).detect(mc.Trace(trace.time + min(stamp, 1e10), trace.value))


def test_a_stream_goes_on_after_a_stray_time_stamp():
    link = replace(EARLY_PATH, sigma=0.05)
    trace = mc.transmit(link, BITS[:400], seed=1)
    stream = mc.CountViterbi(link).stream()
    early = stream.feed(mc.Trace(trace.time[:1003], trace.value[:1003]))
    with pytest.raises(ValueError, match="stray time stamp; the piece is left out"):
        stream.feed(mc.Trace([1.7e9], [0]))
    late = stream.feed(mc.Trace(trace.time[1003:], trace.value[1003:]))
    assert np.array_equal(np.concatenate([early.bits, late.bits, stream.finish().bits]), BITS[:400])


def test_values_that_give_the_same_samples_are_refused():
    narrow = mc.Response([0, 0.05, 0.1], [0, 5, 0])
    link = mc.SampledLink(narrow, 1, 1, 0.5, sigma=0.1, modulation=mc.ReleaseTable([[(1, 0.45)], [(1, 0.1)]]))
    assert math.isfinite(mc.LegendreMAP(link).detect(mc.transmit(link, BITS[:20], seed=1)).llr.sum())
    with pytest.raises(ValueError, match="same samples"):
        mc.CountViterbi(replace(link, modulation=mc.ReleaseTable([[(1, 0.45)], [(1, 0.1)], [(1, 0.2)], [(0.5, 0.45)]])))
