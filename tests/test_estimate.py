"""`mc.estimate`: what it finds, what it holds fixed, and when it refuses."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mcnotebook as mc
from mcnotebook import Channel, Link
from mcnotebook._estimate.framing import active_span

BITS = np.random.default_rng(0).integers(0, 2, 2000)


def values(link):
    return vars(link.channel) | vars(link)


def errors_of(link, hits, bits):
    return int(np.sum(mc.LegendreViterbi(link, max_states=64).detect(hits, check=False).bits != bits))


def assert_near(found, truth):
    for name in set(found.errors) - {"direction", "start"}:
        assert (
            np.abs(np.subtract(values(found.link)[name], values(truth)[name])) < 4 * np.array(found.errors[name])
        ).all(), name
    angle = math.degrees(math.acos(min(np.dot(found.link.channel.direction, truth.channel.direction), 1)))
    assert angle <= 3 * found.errors.get("direction", 0)


@pytest.mark.parametrize(
    "truth, phase",
    [
        (Link(Channel(direction=(1, -2, 0))), 0.3),
        (Link(Channel(6.5, direction=(0, 0, -1)), 50, 0.005), -0.2),  # a clock that hardly shows
        (Link(Channel(2.6, 2, 10, (1, 1, 1)), 6, 3.0, background=1), 0.45),
        (Link(Channel(40, 10, 300), 400, 0.8), -0.4),
    ],
)
@pytest.mark.first_cases(1)
def test_from_nothing(truth, phase):
    hits, start = mc.transmit(truth, BITS, seed=1), phase * truth.symbol_time
    kept = hits.time + start > 0
    found = mc.estimate(
        mc.Hits(hits.time[kept] + start, hits.direction[kept], hits.duration + start), truth.channel.radius
    )
    assert_near(found, truth)
    assert set(found.errors) == {"direction", "distance", "diffusion", "n_tx", "symbol_time", "background", "start"}
    for name, most in ("distance", 0.03), ("diffusion", 0.1), ("n_tx", 0.1):
        assert abs(values(found.link)[name] / values(truth)[name] - 1) < most
    assert abs(found.start - start) < 4 * found.errors["start"] and found.report.fits
    assert errors_of(found.link, found.hits, BITS) <= 1.1 * errors_of(truth, hits, BITS) + 2


@pytest.mark.thorough
def test_the_errors_are_the_scatter():
    """Sixty standard scores. The test fails for errors that are half or twice the right size."""
    truth, scores = Link(Channel(9), 60, background=3), []
    absent = dict(absorption=None, degradation=0, flow=(0, 0, 0), tx_radius=0, release_time=0, blur=0)
    for seed in range(12):
        found = mc.estimate(mc.transmit(truth, BITS[seed::5], seed=seed), check=False, **absent)
        names = "distance", "diffusion", "symbol_time", "background"
        scores += [(values(found.link)[name] - values(truth)[name]) / found.errors[name] for name in names]
        scores.append(found.start / found.errors["start"])
    assert stats.chi2.ppf(1e-4, 60) < np.sum(np.square(scores)) < stats.chi2.ppf(1 - 1e-4, 60)


@pytest.mark.parametrize(
    "truth",
    [Link(Channel(degradation=2), 200), Link(Channel(flow=(20, 0, -10))), Link(Channel(absorption=10), 400, 0.4)],
)
@pytest.mark.thorough
def test_an_effect_is_found_and_no_other(truth):
    found = mc.estimate(mc.transmit(truth, BITS[:1200], seed=3))
    assert_near(found, truth)
    assert set(found.link.channel.__getstate__()) == set(truth.channel.__getstate__())


@pytest.mark.thorough
def test_the_middle_of_a_stream():
    hits = mc.transmit(Link(n_tx=300), BITS[:1000], seed=1)
    late = hits.time > 80.06
    found = mc.estimate(mc.Hits(hits.time[late] - 80.06, hits.direction[late], 200 - 80.06))
    assert_near(found, Link(n_tx=300))
    assert found.hits.steady and errors_of(found.link, found.hits, BITS[400:1000]) < 12


@pytest.mark.parametrize(
    "bits",
    [
        np.unpackbits(np.frombuffer(b"Molecules land, and a sphere notes where and when. " * 2, np.uint8)),
        BITS * (np.arange(2000) % 232 < 32),
    ],
)
@pytest.mark.thorough
def test_bits_that_are_not_random(bits):
    found = mc.estimate(mc.transmit(Link(n_tx=400, symbol_time=0.3), bits, seed=1))
    assert errors_of(found.link, found.hits, bits) < 3 and abs(found.link.n_tx / 400 - 1) < 0.1


@pytest.mark.thorough
def test_what_is_given_is_held():
    hits, sensor = mc.transmit(Link(n_tx=200), BITS[:600], seed=1), mc.Sensor(blur=15, patches=12, efficiency=0.7)
    found = mc.estimate(
        sensor.observe(hits, seed=1), sensor=sensor, diffusion=81, start=0, degradation=0, background=0.1
    )
    assert (found.link.channel.diffusion, found.start, found.link.background, found.link.sensor) == (81, 0, 0.1, sensor)
    assert set(found.errors) == {"direction", "distance", "n_tx", "symbol_time"} and abs(found.link.n_tx - 200) < 20
    everything = dict(channel=Channel(), n_tx=200, symbol_time=0.2, start=0, background=0, prior=0.5)
    assert mc.estimate(hits, **everything).link == Link(n_tx=200)
    with pytest.warns(mc.MisfitWarning):
        assert mc.estimate(hits, **everything | {"n_tx": 100}).link.n_tx == 100


@pytest.mark.thorough
def test_known_bits_help():
    hits = mc.transmit(Link(n_tx=60), BITS, seed=1)
    blind, some, told = (mc.estimate(hits, bits=BITS[:count], check=False) for count in (0, 500, 2000))
    assert told.errors["diffusion"] < some.errors["diffusion"] < blind.errors["diffusion"]
    assert_near(told, Link(n_tx=60))
    assert_near(mc.estimate(mc.transmit(Link(n_tx=300), np.ones(1000), seed=1), bits=np.ones(1000)), Link(n_tx=300))


TWO = [Link(n_tx=200), Link(Channel(direction=(1, 0, 0)), 200)]


@pytest.mark.parametrize(
    "link, bits, options, cause",
    [
        (Link(), BITS[:4], {}, "too few"),
        (Link(), BITS[:20], {}, "record for longer"),
        (Link(background=20), 0 * BITS, {}, "uniform background"),
        (Link(), 1 | BITS, {}, "constant"),
        (Link(), np.arange(2000) % 2, {}, "constant"),
        (Link(n_tx=2000), np.isin(np.arange(200), [0, 30, 90, 150, 180]), {}, "give the `symbol_time`"),
        (TWO, BITS[:1000].reshape(2, -1), {}, "second"),
        ([TWO[0], TWO[0]], BITS.reshape(2, -1), {}, "second"),
        (Link(n_tx=300), BITS[:400], {"bits": BITS[400:440]}, "bits are not those"),
        (Link(), BITS[:100], {"difusion": 80}, "did you mean 'diffusion'"),
        (Link(), BITS[:100], {"symbol_time": -1}, "symbol_time must"),
        (Link(), BITS[:100], {"flow": (1, 0, 0), "tx_radius": 1}, "exact distribution does not hold"),
    ],
)
@pytest.mark.first_cases(6)
def test_no_confident_answer(link, bits, options, cause):
    with pytest.raises(ValueError, match=cause):
        mc.estimate(mc.transmit(link, bits, seed=1), **options)


@pytest.mark.thorough
def test_times_alone():
    truth, hits = Link(n_tx=200), mc.transmit(Link(n_tx=200), BITS, seed=1)
    times = mc.Hits(hits.time, None, hits.duration)
    with pytest.raises(ValueError, match=r"symbol_time of 0\.(2|1999).*give one of"):
        mc.estimate(times)
    for known in {"distance": 12.5}, {"diffusion": 79.4}, {"n_tx": 200}:
        assert_near(found := mc.estimate(times, **known), truth)
        assert errors_of(found.link, found.hits, BITS) <= 1.1 * errors_of(truth, times, BITS)


def test_every_detector_takes_times_and_counts(kind):
    link, bits = Link(n_tx=300), BITS[:500]
    hits, patch = mc.transmit(link, bits, seed=1), mc.Sensor(patches=1)
    expected = kind(Link(n_tx=300, sensor=patch)).detect(patch.observe(hits)).bits
    assert np.array_equal(kind(link).detect(mc.Hits(hits.time, None, 100)).bits, expected)
    counts = mc.Hits.from_counts(np.histogram(hits.time, 500, (0, 100))[0], 0.2)
    counter = mc.Threshold if kind in (mc.Threshold, mc.LegendreLRT) else mc.CountViterbi
    assert np.mean(kind(link).detect(counts).bits != counter(link).detect(hits).bits) < 0.04


def test_what_needs_places_says_so(tmp_path):
    hits = mc.transmit(Link(n_tx=300), BITS[:500], seed=1)
    times = mc.Hits(hits.time, None, 100)
    for refused in (
        lambda: mc.locate(times, Link()),
        lambda: mc.fit_noise(Link(), times),
        lambda: mc.Sensor().observe(times),
    ):
        with pytest.raises(ValueError, match="positions"):
            refused()
    assert mc.check(times, Link(n_tx=300)).fits and mc.check(times, Link(n_tx=150)).fits is False
    mc.save(tmp_path / "times.npz", times)
    assert not mc.load(tmp_path / "times.npz").placed and np.load(tmp_path / "times.npz")["version"] == 2


@pytest.mark.parametrize("counted, symbols", [(False, 40_000), (True, 100_000)])
@pytest.mark.first_cases(1)
def test_a_long_recording_has_smaller_errors_and_keeps_its_clock(counted, symbols):
    link, bits = mc.Link(n_tx=200, symbol_time=0.2037), np.random.default_rng(0).integers(0, 2, symbols)
    known = {"degradation": 0, "absorption": None, "flow": (0, 0, 0), "tx_radius": 0, "release_time": 0, "blur": 0}
    found = []
    for size in 2000, symbols:
        hits = mc.transmit(link, bits[:size], seed=1)
        if counted:
            hits = mc.Hits.from_counts(np.bincount((hits.time / (step := 0.2037 / 8)).astype(int)), step)
        found.append(mc.estimate(hits, check=False, **known | {"distance": 12.5} if counted else known))
    short, long = found
    assert long.errors["diffusion"] < 0.6 * short.errors["diffusion"]
    assert abs(long.link.channel.diffusion - 79.4) < 4 * long.errors["diffusion"]
    error = long.errors.get("symbol_time", 1e-12)  # a whole number of snapshots has none
    assert abs(long.link.symbol_time - 0.2037) < 4 * error < 0.1 * 0.2037 / symbols


STRONG = Link(Channel(10, direction=(1, 2, 2)), 300, 0.3, background=2)
NO_EFFECTS = dict(absorption=None, degradation=0, flow=(0, 0, 0), tx_radius=0, release_time=0, blur=0)


def random_bits(count, share=0.5):
    return np.random.default_rng(count).random(count) < share


@pytest.mark.parametrize(
    "truth, parts, known",
    [
        (STRONG, [np.ones(1500), random_bits(6000)], {}),
        (STRONG, [random_bits(1500, 0.9), random_bits(6000)], {}),
        (STRONG, [np.arange(500) % 2, random_bits(600)], {}),
        (STRONG, [random_bits(3000, 0.1), random_bits(6000)], {}),
        (STRONG, [random_bits(6000), np.ones(1500)], {}),
        (STRONG, [random_bits(300), np.ones(3000), random_bits(4000)], {}),
        (STRONG, [random_bits(3000), np.zeros(3000), random_bits(2000)], {}),
        (STRONG, [np.arange(1500) % 2, random_bits(40_000)], {}),
        (STRONG, [np.ones(1500), random_bits(3000)], {"start": 0}),
        (STRONG, [np.ones(1500), random_bits(3000)], {"bits": np.ones(32)}),
        (Link(), [np.ones(8000), random_bits(20_000)], {}),
        (Link(Channel(9), 100, 0.4, background=30), [np.ones(2000), random_bits(6000)], {}),
    ],
    ids=range(12),
)
@pytest.mark.first_cases(3)
def test_a_tone_or_a_silence_does_not_stand_for_the_whole(truth, parts, known):
    """The prior has an error of about 0.01, and a wrong one would be off by 0.08 or more."""
    bits = np.concatenate(parts).astype(int)
    hits = mc.transmit(truth, bits, seed=1)
    found = mc.estimate(hits, **NO_EFFECTS, **known)
    assert_near(found, replace(truth, prior=bits.mean()))
    assert abs(found.link.prior - bits.mean()) < 0.04 and abs(found.start) < 0.02 * truth.symbol_time
    assert found.report.fits and not found.hits.steady
    assert errors_of(found.link, found.hits, bits) <= 1.1 * errors_of(truth, hits, bits) + 2


@pytest.mark.thorough
def test_a_tone_may_follow_earlier_bits():
    hits = mc.transmit(STRONG, np.append(np.ones(1500), random_bits(3000)), seed=1, steady=True)
    found = mc.estimate(mc.Hits(hits.time, hits.direction, hits.duration), **NO_EFFECTS)
    assert found.hits.steady and found.report.fits


def test_a_message_is_not_idle_because_a_tone_or_another_packet_is_busier():
    packets = BITS * (np.arange(2000) % 400 < 40)
    for bits in np.append(np.ones(500), BITS), np.append(BITS, np.ones(500)), packets[:1640]:
        hits = mc.transmit(STRONG, bits, seed=1)
        assert active_span(hits) == (0, hits.duration)
