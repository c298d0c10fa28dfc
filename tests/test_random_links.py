"""What must hold for any link, on links that draw from all features at once.

A link is named by its seed, so `-k "[123]"` runs a case again. Tolerances are four standard errors, with errors that
come in bursts of about three, plus a stated share for the approximations that the manual describes.
"""

import math
import re
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from test_sampled_links import plain_viterbi
from test_sampled_links import streamed as streamed_trace
from test_streaming import bits_of, streamed

import mcnotebook as mc
from mcnotebook._model.exact_library import chosen_order
from mcnotebook._model.intensity import by_age, mean_counts
from mcnotebook._model.view import hides_azimuth, require_known_share
from mcnotebook._physics.channel import impulse_response

SYMBOLS, BURST = 3000, 3


def between(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def any_direction(rng):
    return (way := rng.standard_normal(3)) / np.linalg.norm(way)


def draw_channel(rng):
    radius, diffusion, direction = between(rng, 1, 10), between(rng, 10, 1000), any_direction(rng)
    upstream, pace, effects = rng.random() < 0.3, diffusion / radius, {}
    gap = radius * (between(rng, 4, 30) if upstream else between(rng, 0.4, 4))
    if upstream:
        effects["flow"] = pace * between(rng, 2, 25) * (radius / gap * any_direction(rng) - direction)
    elif rng.random() < 0.4:
        effects["flow"] = pace * between(rng, 0.2, 4) * radius / max(gap, radius) * any_direction(rng)
    travel = gap**2 / (2 * diffusion + gap * np.linalg.norm(effects.get("flow", 0)))
    sizes = {
        "degradation": 1 / travel,
        "absorption": 10 * pace,
        "tx_radius": min(gap, 2 * radius),
        "release_time": travel,
    }
    effects |= {name: size * between(rng, 0.1, 0.8) for name, size in sizes.items() if rng.random() < 0.25}
    return mc.Channel(radius + gap, radius, diffusion, direction, **effects)


def draw_sensor(rng, channel):
    ranges = {"efficiency": (0.2, 1), "blur": (3, 50), "aperture": (50, 150), "patches": (2, 100)}
    fields = {name: between(rng, *limits) for name, limits in ranges.items() if rng.random() < 0.3}
    fields |= {"patches": round(fields["patches"])} if "patches" in fields else {}
    return mc.Sensor(facing=channel.direction + 1.5 * any_direction(rng) * (rng.random() < 0.6), **fields)


def draw_links(rng):
    """Symbols are 0.4 to 8 times as long as the arrivals take to rise, and a 1 brings 8 to 200 recorded hits."""
    channel = draw_channel(rng)
    sensor, law = draw_sensor(rng, channel), impulse_response(channel)
    size, seen = between(rng, 8, 200), sensor.efficiency * (1 - math.cos(math.radians(sensor.aperture))) / 2
    link = mc.Link(
        channel,
        n_tx=max(round(size / law.ever / seen**0.5), 50),
        symbol_time=max(law.rise * between(rng, 0.4, 8), law.age_by(0.75) / 40),
        background=size * between(rng, 0.02, 1) * (rng.random() < 0.5),
        prior=rng.choice([0.5, rng.uniform(0.15, 0.85)]),
        cut_tail=rng.random() < 0.2,
        sensor=sensor,
    )
    links, spread = [link], 2 if law.physics.speed == 0 else channel.radius / channel.distance
    for _ in range(rng.choice([0, 1, 2], p=[0.7, 0.25, 0.05])):
        place = {"direction": channel.direction + spread * any_direction(rng)}
        other = replace(channel, distance=channel.distance * between(rng, 1, 1.3), **place)
        links.append(replace(link, channel=other, n_tx=round(link.n_tx * between(rng, 0.5, 1.5)), prior=0.4))
    return links


class Case(NamedTuple):
    links: list
    libraries: list
    bits: np.ndarray
    hits: mc.Hits
    recorded: str  # "directions", "times" or "counts"

    @property
    def lawful(self):
        return not impulse_response(self.links[0].channel).refusal

    def wrong(self, decision):
        """Whether each bit of the first transmitter is wrong, without the ends of the stream."""
        return (np.atleast_2d(decision.bits)[0] != self.bits[0])[self.scored]

    @property
    def scored(self):
        return slice(guard := 2 * max(link.taps for link in self.links) + 16, -guard)

    def detector(self, kind, **options):
        others = self.links[1:]
        if others and not self.lawful and kind in (mc.CountViterbi, mc.LegendreViterbi, mc.LegendreMAP):
            return mc.Joint(self.links, self.libraries, kind, **options)
        return kind(self.links[0], self.libraries[0], others=others, **options)

    def detect(self, kind, hits=None, **options):
        return self.detector(kind, **options).detect(self.hits if hits is None else hits, check=False)


def draw_case(seed):
    rng = np.random.default_rng(seed)
    links, simulator = draw_links(rng), mc.Exact()
    channel = links[0].channel
    if refused := impulse_response(channel).refusal:
        speed = np.linalg.norm(channel.flow)
        simulator = mc.Brownian(
            min(channel.radius / 10, channel.diffusion / speed) ** 2 / (2 * channel.diffusion), True
        )
        links = [replace(link, n_tx=min(link.n_tx, 1000)) for link in links]
    libraries, released = [None] * len(links), 2_000_000
    if refused or rng.random() < 0.25:
        for k, link in enumerate(links):
            burst = mc.release(link.channel, released, link.taps * link.symbol_time, seed=k, simulator=simulator)
            libraries[k] = mc.fit_library(link, burst, released, order=min(chosen_order(link) + 2, 40), bins=10)
    bits = (rng.random((len(links), SYMBOLS)) < [[link.prior] for link in links]).astype(int)
    hits = mc.transmit(links, bits, seed=seed, simulator=simulator, steady=rng.random() < 0.5)
    recorded, interval = rng.choice(["directions", "times", "counts"], p=[0.7, 0.15, 0.15]), links[0].symbol_time / 5
    if recorded == "times":
        hits = mc.Hits(hits.time, None, hits.duration, hits.steady)
    elif recorded == "counts":
        hits = mc.Hits.from_counts(np.histogram(hits.time, 5 * SYMBOLS, (0, hits.duration))[0], interval, hits.steady)
    return Case(links, libraries, bits, hits, recorded)


def no_worse(better, worse, share=0.05):
    """For two detectors on the same hits, of which only the differences are random."""
    return better.sum() <= (1 + share) * worse.sum() + 4 * math.sqrt(BURST * (np.sum(better != worse) + 1))


def entropy(p):
    return -sum(share * math.log2(share) for share in (p, 1 - p) if share)


def fano_bound(prior, wrong):
    """The least rate of a link on which a detector makes these errors, whose count may be too low by chance."""
    most_errors = wrong.sum() + 4 * math.sqrt(BURST * (wrong.sum() + 1))
    return entropy(prior) - entropy(min(most_errors / wrong.size, 0.5))


def nearly_the_same(streamed_bits, whole, wrong):
    """A stream settles each bit sooner, so it differs on some of the doubtful bits, and on more where many are."""
    most = (0.1 + wrong.mean()) * wrong.sum() + BURST
    return streamed_bits.shape == whole.shape and np.sum(streamed_bits != whole) <= most


def the_counts_are_as_expected(case):
    models = mc.Joint(case.links, case.libraries)._models
    expected = SYMBOLS * models[0].background
    for model, bits in zip(models, case.bits, strict=True):
        response = np.append(model.precursor, by_age(model, mean_counts(model)[:, None], SYMBOLS)[:, 0])
        so_far = response.cumsum()[:SYMBOLS]
        expected += (
            bits[::-1] @ so_far + case.hits.steady * model.link.prior * (mean_counts(model).sum() - so_far).sum()
        )
    share = 0.01 if case.libraries[0] is None else 0.05  # a fitted library only extrapolates its tail
    assert abs(len(case.hits) - expected) < share * expected + 4 * math.sqrt(expected)


def the_check_accepts_the_link(case):
    report = mc.check(case.hits, case.links, case.libraries)
    assert report.fits and not report.problems, report


def predictions_agree_with_a_simulation(case):
    if len(case.links) > 1 and not case.lawful:
        return
    for kind in [mc.Threshold] + [mc.LegendreLRT] * (case.recorded == "directions"):
        detector = kind(case.links[0], case.libraries[0], others=case.links[1:])
        wrong = case.wrong(detector.detect(case.hits, check=False))
        expected = wrong.size * mc.predict(case.links, detector).ber
        share = 0.05 if case.lawful and case.hits.steady else 0.15  # the prediction is for an endless stream
        assert abs(wrong.sum() - expected) < share * expected + 4 * math.sqrt(BURST * (expected + 1)), kind


def the_llrs_claim_the_error_rate_that_they_have(case):
    decision = case.detect(mc.LegendreMAP)
    claimed = np.sum(1 / (1 + np.exp(np.abs(np.atleast_2d(decision.llr)[0, case.scored]).clip(0, 50))))
    errors = case.wrong(decision).sum()
    assert abs(errors - claimed) < 0.2 * claimed + 4 * math.sqrt(BURST * (claimed + 1))


def the_default_trellis_is_large_enough(case):
    for kind in mc.CountViterbi, mc.LegendreViterbi:
        default, large = (case.wrong(case.detect(kind, max_states=states)) for states in (256, 8192))
        assert no_worse(default, large, share=0.15), (kind, default.sum(), large.sum())


def a_detector_that_sees_more_does_no_worse(case):
    """The MAP detector makes the fewest bit errors of all that see what it sees."""
    best = case.wrong(case.detect(mc.LegendreMAP))
    kinds = mc.Threshold, mc.LegendreLRT, mc.AdaptiveThreshold, mc.LinearMMSE, mc.CountDFE, mc.CountViterbi
    rivals = {kind: case.detect(kind) for kind in (*kinds, mc.LegendreViterbi)}
    if case.lawful or len(case.links) == 1:
        rivals |= {kind: case.detect(kind) for kind in (mc.LegendreDFE, mc.HybridViterbi)}
    if case.hits.placed:
        rivals["times"] = case.detect(
            mc.LegendreMAP, mc.Hits(case.hits.time, None, case.hits.duration, case.hits.steady)
        )
    for name, decision in rivals.items():
        assert no_worse(best, case.wrong(decision)), (name, best.sum(), case.wrong(decision).sum())


def the_information_rates_are_ordered(case):
    if not case.lawful:
        with pytest.raises(ValueError, match="simulate with the walk"):
            mc.information_rate(case.links[0])
        return
    link = case.links[0]
    rates = [mc.information_rate(link, using, 1500) for using in ("counts", "times", "places")]
    for poorer, richer in zip(rates, rates[1:], strict=False):
        assert poorer.rate <= richer.rate + 2 * math.hypot(poorer.error, richer.error) + 0.002, rates
    for found, kind in (rates[0], mc.CountViterbi), (rates[-1], mc.LegendreMAP):
        assert found.rate > fano_bound(link.prior, case.wrong(case.detect(kind))) - 4 * found.error, (kind, rates)
    if len(case.links) == 1 and case.recorded == "directions" and case.libraries[0] is None:
        often_wrong = case.wrong(case.detect(mc.LegendreMAP)).mean() > 0.02
        assert not often_wrong or rates[-1].rate < entropy(link.prior) - 0.01, rates  # and so it was not clipped


def a_stream_gives_the_bits_of_one_call(case):
    hits, ends = case.hits, np.sort(np.random.default_rng(0).uniform(0, case.hits.duration, 50))
    for kind in mc.LegendreViterbi, mc.LegendreMAP, mc.LinearMMSE:
        parts = streamed(case.detector(kind), hits, ends, check=False)
        whole = case.detect(kind)
        assert nearly_the_same(bits_of(parts), whole.bits, case.wrong(whole)), kind


def a_gap_spares_the_other_bits(case):
    hits, period = case.hits, case.links[0].symbol_time
    kept = np.abs(hits.time / period - 1500) > 50
    holed = mc.Hits(
        hits.time[kept], hits.direction[kept] if hits.placed else None, hits.duration, hits.steady, hits.resolution
    )
    erased = case.detector(mc.LegendreMAP).detect(holed, check=False, gaps=[(1450 * period, 1550 * period)])
    outside = (np.abs(np.arange(SYMBOLS) - 1500) > 55 + case.links[0].taps)[case.scored]
    assert no_worse(case.wrong(erased)[outside], case.wrong(case.detect(mc.LegendreMAP))[outside])


def tracking_and_a_preamble_find_the_steady_clock(case):
    if len(case.links) > 1:
        return
    (link,), (library,), wrong = case.links, case.libraries, case.wrong(case.detect(mc.LegendreViterbi))
    if wrong.mean() < 0.1:
        tracked = mc.track(case.hits, link, library).hits
        bits = case.detect(mc.LegendreViterbi, tracked).bits
        assert abs(bits.size - SYMBOLS) <= 1  # the recording may seem to end just before the last symbol does
        scored = slice(case.scored.start, SYMBOLS + case.scored.stop)
        assert no_worse(bits[scored] != case.bits[0, scored], wrong, share=0.1)
    if wrong.mean() < 0.03:
        start = mc.find_preamble(case.hits, link, case.bits[0, 1000:1080], library)
        assert abs(start / link.symbol_time - 1000) < 0.15


PROPERTIES = [
    the_counts_are_as_expected,
    the_check_accepts_the_link,
    predictions_agree_with_a_simulation,
    the_llrs_claim_the_error_rate_that_they_have,
    the_default_trellis_is_large_enough,
    a_detector_that_sees_more_does_no_worse,
    the_information_rates_are_ordered,
    a_stream_gives_the_bits_of_one_call,
    a_gap_spares_the_other_bits,
    tracking_and_a_preamble_find_the_steady_clock,
]


def draw_modulated(seed):
    rng = np.random.default_rng(1000 + seed)
    while impulse_response((link := draw_links(rng)[0]).channel).refusal:
        pass
    order, still = int(rng.choice([2, 4, 4, 8, 16])), not any(link.channel.flow)
    cone = mc.SSK(order, spread=rng.uniform(20, 120) if still else 30 * link.channel.radius / link.channel.distance)
    table = mc.ReleaseTable([[(rng.uniform(0.1, 1), rng.random()) for _ in range(2)] for _ in range(4)])
    link = replace(link, modulation=[mc.CSK(order), mc.PPM(order), cone, table][seed % 4])
    bits = (rng.random((1, SYMBOLS // 2 * link.bits_per_symbol)) < link.prior).astype(int)
    return Case([link], [None], bits, mc.transmit(link, bits[0], seed=seed, steady=rng.random() < 0.5), "directions")


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.first_cases(1)
def test_a_random_modulated_link(seed):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the rate changes|a library keeps only the angle")
        case = draw_modulated(seed)
        try:
            best = case.wrong(case.detect(mc.LegendreMAP))
        except ValueError as error:
            assert re.search("work without directions|cannot tell the values", str(error))
            return
        the_check_accepts_the_link(case)
        the_llrs_claim_the_error_rate_that_they_have(case)
        for kind in mc.LegendreViterbi, mc.LegendreDFE, mc.LegendreLRT:
            assert no_worse(best, case.wrong(case.detect(kind))), kind
        parts = streamed(case.detector(mc.LegendreMAP), case.hits, np.linspace(0, case.hits.duration, 50), check=False)
        assert nearly_the_same(bits_of(parts), case.detect(mc.LegendreMAP).bits, best)
        counts, places = (mc.information_rate(case.links[0], using, 1000) for using in ("counts", "places"))
        assert counts.rate <= places.rate + 2 * math.hypot(counts.error, places.error) + 0.002


def draw_sampled(seed):
    """Even seeds have a passive sphere, and odd ones a response. A 1 stands 1.5 to 6 deviations above the noise."""
    rng = np.random.default_rng(2000 + seed)
    channel = replace(draw_channel(rng), absorption=None, tx_radius=0, release_time=0)
    response = mc.Passive(channel)
    if seed % 2:
        delay, width, decay = between(rng, 1e-3, 100) * np.array([rng.uniform(0, 4), 1, between(rng, 0.3, 3)])
        ages = np.linspace(0, width + 20 * decay, 300)
        response = mc.Response(delay + ages, np.minimum(ages / width, 1) * np.exp(-ages / decay))
    table = mc.SampledLink(response)._table
    high = table.time[table.value > table.value.max() / 2]
    period, count = np.ptp(high) * between(rng, 0.4, 3), rng.choice([rng.integers(1, 20), between(rng, 2, 20)])
    modulation = [None, None, None, "csk4", "ppm2" if count > 3 else None][rng.integers(5)]
    peak, poisson = between(rng, 2, 40) * (1 + 4 * (modulation == "csk4")), not seed % 2 or rng.random() < 0.6
    sigma = math.sqrt(peak) * between(rng, 0.3, 2) * (not poisson or rng.random() < 0.3)
    n_tx = min(max(round(peak / table.value.max()), 9), 30_000)
    options = {"background": peak * rng.random() * (rng.random() < 0.5), "cut_tail": rng.random() < 0.2}
    options |= {"sigma": sigma, "poisson": poisson, "prior": rng.choice([0.5, rng.uniform(0.2, 0.8)])}
    link = mc.SampledLink(response, n_tx, period, period / count, modulation=modulation, **options)
    bits = (rng.random((1, SYMBOLS * link.bits_per_symbol)) < link.prior).astype(int)
    return Case([link], [None], bits, mc.transmit(link, bits[0], seed=seed, steady=rng.random() < 0.5), "readings")


@pytest.mark.parametrize("seed", range(160))
@pytest.mark.first_cases(2)
def test_a_random_sampled_link(seed):
    case = draw_sampled(seed)
    (link,), trace, best = case.links, case.hits, case.wrong(case.detect(mc.LegendreMAP))
    the_check_accepts_the_link(case)
    the_llrs_claim_the_error_rate_that_they_have(case)
    kinds = [mc.Threshold, mc.LegendreLRT, mc.CountDFE, mc.CountViterbi, mc.LargestCount]
    for kind in kinds + [mc.LinearMMSE, mc.AdaptiveThreshold] * (not link.modulation):
        try:
            assert no_worse(best, case.wrong(case.detect(kind))), kind
        except ValueError as error:
            assert kind is mc.Threshold and link.modulation == mc.PPM(2) and "look alike" in str(error)
    if not link.modulation and len(trace) % SYMBOLS == 0 and link.symbol_time / link.interval % 1 < 1e-9:
        assert no_worse(best, case.wrong(mc.Decision(plain_viterbi(link, trace))))
    bits = streamed_trace(case.detector(mc.LegendreMAP), trace, np.arange(5, len(trace), 333), check=False)
    assert nearly_the_same(bits, case.detect(mc.LegendreMAP).bits, best)


def is_supported(links):
    try:
        for link in links:
            require_known_share(link)
    except ValueError:
        return False
    return True


@pytest.mark.parametrize("seed", range(300))
@pytest.mark.first_cases(2)
def test_a_random_link(seed):
    case = draw_case(seed)
    if not is_supported(case.links):
        with pytest.raises(ValueError, match="work without directions"):
            mc.Joint(case.links, case.libraries)
    elif len(case.links) > 1 and any(hides_azimuth(link.channel) for link in case.links):
        with pytest.warns(UserWarning, match="told apart only roughly"):
            the_counts_are_as_expected(case)
        the_check_accepts_the_link(case)
    else:
        for holds in PROPERTIES:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "the rate changes")  # its error then covers the change
                holds(case)
