"""Cases in which the true link once gave a wrong answer. `test_random_links.py` looks for more of them."""

from dataclasses import replace

import numpy as np
import pytest

import mcnotebook as mc
from mcnotebook import Channel, Link
from mcnotebook._model.intensity import Model
from mcnotebook._study.plans import plan
from mcnotebook._study.receivers import named_recipes

BITS = np.random.default_rng(0).integers(0, 2, (2, 3000))
UPSTREAM = Link(Channel(200, flow=(0, 0, -200)), n_tx=1000, symbol_time=0.1)
WALK = mc.Brownian(2e-4, bridge=True)


def errors(detector, hits, bits=BITS[0], **options):
    return int((detector.detect(hits, **options).bits != bits)[..., 20:-50].sum())


def test_background_in_a_cross_flow_through_an_aperture():
    link = Link(Channel(flow=(100, 0, -40)), 3000, 0.2, background=60, sensor=mc.Sensor(aperture=60, facing=(1, 0, 0)))
    hits = mc.transmit(link, BITS[0], seed=1, steady=True)
    for kind in mc.Threshold, mc.CountViterbi, mc.CountDFE, mc.LinearMMSE, mc.LegendreViterbi:
        assert errors(kind(link), hits) <= 3  # of 3,000; the wrong share of the background gave 700
    assert mc.predict(link, "threshold").ber < 1e-4 and mc.information_rate(link, "counts", 1000).rate > 0.999


def test_every_detector_waits_for_a_release_that_is_nine_symbols_late():
    hits = mc.transmit(UPSTREAM, BITS[0], seed=1)
    for kind in mc.LegendreViterbi, mc.LegendreMAP, mc.CountViterbi, mc.HybridViterbi, mc.LegendreDFE, mc.CountDFE:
        assert errors(kind(UPSTREAM), hits) <= 4, kind
    assert errors(mc.LegendreViterbi(UPSTREAM, mc.exact_library(UPSTREAM)), hits) <= 2
    for kind in mc.Threshold, mc.LegendreLRT, mc.AdaptiveThreshold, mc.LinearMMSE:
        assert errors(kind(UPSTREAM), hits) < 350, kind
    assert not mc.LegendreMAP(UPSTREAM).detect(hits).llr[-6:].any()  # nothing of these bits has arrived
    with pytest.warns(UserWarning, match="past a memory of 4"):
        mc.LegendreViterbi(replace(UPSTREAM, memory=4))


def test_a_delayed_trellis_equals_brute_force():
    link = replace(UPSTREAM, n_tx=30, background=2, prior=0.4, cut_tail=True)
    library, x = mc.exact_library(link, bins=1, order=0), np.arange(2**16)[:, None] >> np.arange(16) & 1
    taps = np.pad(link.n_tx * library.capture, (0, 16))
    means = 2 + x @ np.triu(taps[np.subtract.outer(np.arange(16), np.arange(16)).T])
    for seed in range(4):
        counts = np.histogram(mc.transmit(link, BITS[0, seed:][:16], seed=seed).time, 16, (0, 1.6))[0]
        weight = np.exp(np.log(means) @ counts - means.sum(axis=1) + np.log(0.4 / 0.6) * x.sum(axis=1))
        decision = mc.LegendreMAP(link, library).detect(mc.Hits.from_counts(counts, 0.1), check=False)
        assert decision.exact and np.allclose(decision.llr, np.log(weight @ x / (weight @ (1 - x))), atol=2e-3)


@pytest.mark.parametrize("states", [2, 16, 256])
@pytest.mark.parametrize(
    "link",
    [
        replace(UPSTREAM, n_tx=3000, symbol_time=0.05),
        Link(Channel(25), 3000, 0.4),
        Link(Channel(release_time=1.5), 2000),
    ],
    ids=range(3),
)
@pytest.mark.first_cases(1)
@pytest.mark.filterwarnings("ignore:the pulse is wider than the state")
def test_no_other_delay_is_much_better(link, states, monkeypatch):
    hits, detector = mc.transmit(link, BITS[0], seed=1), mc.LegendreViterbi(link, max_states=states)
    ours, model = errors(detector, hits, check=False), detector._model
    for delay in range(model.delay, model.main_tap + 1):
        monkeypatch.setattr(Model, "for_trellis", lambda self, _, delay=delay: self.delayed(delay))
        assert ours <= 1.15 * errors(detector, hits, check=False) + 10, delay


def test_two_transmitters_that_are_late():
    links = [Link(Channel(np.hypot(100, 8), direction=(x, 0, 100), flow=(0, 0, -200)), 1500, 0.1) for x in (8, -8)]
    assert errors(mc.Joint(links), mc.transmit(links, BITS[:, :1000], seed=1), BITS[:, :1000]) == 0


def test_the_information_rate_after_a_delay():
    """0.515 is from an exact forward pass over the eight taps that hold the hits."""
    found = mc.information_rate(replace(UPSTREAM, n_tx=40), "counts", 100_000)
    assert abs(found.rate - 0.515) < 4 * np.hypot(found.error, 0.005)


def test_a_trellis_that_is_too_small_for_the_rate_is_warned_of():
    with pytest.warns(UserWarning, match="raise `max_states`"):
        mc.information_rate(replace(UPSTREAM, n_tx=1000, symbol_time=0.01), "counts", 5000)


def test_a_known_delay_does_not_disturb_the_estimate():
    hits = mc.transmit(UPSTREAM, BITS[0, :500], seed=1)
    found = mc.estimate(hits, channel=UPSTREAM.channel, symbol_time=0.1, blur=0)
    assert abs(found.link.n_tx - 1000) < 4 * found.errors["n_tx"] < 100 and abs(found.start) < 0.01


def test_a_late_transmitter_is_located_in_the_right_symbol():
    link = Link(Channel(60, flow=(0, 0, -200)), 300, 0.1)
    found = mc.locate(mc.transmit(link, BITS[0, :300], seed=1), link)
    assert abs(found.channel.distance - 60) < 4 * found.distance_error < 2


def test_an_aperture_that_a_fitted_library_cannot_describe():
    channel, sensor = Channel(flow=(80, 0, -50), tx_radius=6), mc.Sensor(aperture=70, facing=(-1, 0, 0))
    link = Link(channel, 1000, 0.1, 2, memory=16, sensor=sensor)
    with pytest.raises(ValueError, match="work without directions"):
        mc.sweep(link, None, "count_viterbi", simulator=WALK, library="fitted")

    def timed(hits):  # as the message advises
        return mc.Hits(hits.time, None, hits.duration)

    bare = Link(channel, 1000, 0.1, 1 - np.cos(np.radians(70)), memory=16)
    burst = timed(sensor.observe(mc.release(channel, 10**6, 1.6, seed=2, simulator=WALK), seed=0))
    hits = timed(mc.transmit(link, BITS[0], seed=1, simulator=WALK))
    assert errors(mc.LegendreViterbi(bare, mc.fit_library(bare, burst, 10**6, bins=10)), hits) < 30


@pytest.mark.thorough
def test_a_fitted_library_in_a_cross_flow_is_checked():
    link = Link(Channel(flow=(60, 0, -20), absorption=15), 400, 0.1)
    library = mc.fit_library(link, mc.release(link.channel, 300_000, 3, seed=2, simulator=WALK), 300_000, bins=10)
    hits = mc.transmit(link, BITS[0], seed=1, simulator=WALK)
    assert mc.check(hits, link, library).fits and mc.check(hits, replace(link, n_tx=100), library).fits is False


def test_known_bits_tell_the_prior():
    bits = np.random.default_rng(0).random(1000) < 0.2
    found = mc.estimate(
        mc.transmit(Link(n_tx=60, prior=0.2), bits, seed=0), bits=bits, symbol_time=0.2, channel=Channel()
    )
    assert abs(found.link.prior - bits.mean()) < 0.005 < found.errors["prior"] < 0.02


def test_the_linear_filter_allows_for_an_interferer_that_switches():
    links = [Link(n_tx=1000, prior=0.2), Link(Channel(8, direction=(1, 0, 0)), n_tx=1000)]
    bits = np.random.default_rng(0).random((2, 6000)) < [[0.2], [0.5]]
    hits = mc.transmit(links, bits, seed=1, steady=True)
    for kind in mc.LinearMMSE, mc.CountDFE, mc.AdaptiveThreshold, mc.CountViterbi:  # a least-squares fit has 0.205
        assert errors(kind(links[0], others=links[1:]), hits, bits[0], check=False) < 0.23 * 6000, kind


@pytest.mark.thorough
def test_llrs_allow_for_an_interferer_that_switches():
    links = [Link(n_tx=500), Link(Channel(direction=(0.3, 0, 1)), n_tx=500)]
    hits = mc.transmit(links, BITS, seed=1, steady=True)
    for joint, low, high in (True, 0.8, 1.25), (False, 3, 10):
        decision = mc.LegendreMAP(links[0], others=links[1:], joint=joint).detect(hits)
        assert low < np.sum(decision.bits != BITS[0]) / np.sum(1 / (1 + np.exp(np.abs(decision.llr)))) < high
    for states in 2, None:
        assert errors(mc.LegendreViterbi(links[0], max_states=states, others=links[1:]), hits, check=False) < 600


@pytest.mark.parametrize(
    "effect, link",
    [
        ("absorption", Link(Channel(13, absorption=40), 250, 0.5, prior=0.1)),
        ("blur", Link(n_tx=200, sensor=mc.Sensor(blur=20))),
        ("release_time", Link(Channel(release_time=0.15), 200)),
        ("absorption", Link(Channel(10, absorption=150), 100, 0.3)),
        ("tx_radius", Link(Channel(tx_radius=6), 200)),
        ("flow", Link(Channel(flow=(0.5, 0, -0.3)), 100)),
    ],
)
@pytest.mark.thorough
def test_the_errors_cover_a_channel_that_looks_alike(effect, link):
    found = mc.estimate(mc.transmit(link, np.random.default_rng(0).random(1000) < link.prior, seed=0))
    ours, true = (
        vars(each.channel) | vars(each) | {"start": start} for each, start in ((found.link, found.start), (link, 0))
    )
    for name in "distance", "diffusion", "n_tx", "start":
        assert abs(ours[name] - true[name]) < 3 * found.errors[name], name
    assert effect in (*found.alike, *found.errors) and effect in str(found)


def test_rows_that_a_correction_has_changed_get_new_keys():
    """The keys are those that release 9b0a194 gave."""

    def key(link, detector, **fixed):
        return plan((link,), {}, fixed, named_recipes(detector), 0)[0].key

    assert key(Link(), "legendre_viterbi", transmitters=2, joint=False) == "kad14180c03085307"
    assert key(Link(Channel(degradation=1, flow=(5, 0, -3))), "mmse", blur=3) == "ka1509f0971c61818"
    assert (
        key(UPSTREAM, "legendre_viterbi") != "k515fed2d03707783"
        and key(Link(), "mmse", transmitters=2) != "kf2b8f76bc1022c09"
    )
