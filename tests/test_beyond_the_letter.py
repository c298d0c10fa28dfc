"""Soft output, localisation, real sensors and several transmitters, through the public interface and in sweeps."""

import math
import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from conftest import DETECTORS
from matplotlib.figure import Figure

import mcnotebook as mc

sweep = partial(mc.sweep, progress=False, max_bits=10_000)
PAIR = mc.Link(n_tx=200, symbol_time=0.3, cut_tail=True)


def stream(link, symbols, seed=0):
    bits = np.random.default_rng(seed).integers(0, 2, symbols)
    return bits, mc.transmit(link, bits, seed=seed + 1)


@pytest.mark.parametrize("symbol_time, n_tx, expected", [(0.1, 100, 0.2017), (0.2, 25, 0.2175)])
@pytest.mark.thorough
def test_map_matches_an_independent_prototype(symbol_time, n_tx, expected):
    link = mc.Link(n_tx=n_tx, symbol_time=symbol_time, cut_tail=True)
    hard, soft = sweep(link, detectors=["legendre_viterbi", "legendre_map"], max_states=64, max_bits=400_000).ber
    assert abs(soft - expected) < 0.0125 * math.sqrt(expected) and soft < hard - 0.005


def test_map_needs_no_memory_for_each_state_and_symbol():
    detector, hits = mc.LegendreMAP(mc.Link(n_tx=10)), stream(mc.Link(n_tx=10), 200_000)[1]
    detector.detect(mc.Hits([], [], 1.0))
    tracemalloc.start()
    detector.detect(hits)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # keeping the whole trellis would take 200 MB


@pytest.mark.parametrize("distance, n_tx", [(8, 15), (12.5, 100), (20, 100)])
def test_a_located_receiver_is_as_good_as_an_informed_one(distance, n_tx):
    """It locates from 2,000 bits at N_Tx = 100. At 8 µm that link makes almost no errors, so we decode a weaker."""
    truth = mc.Channel(distance, direction=(-1, 2, -3))
    found = mc.locate(stream(mc.Link(truth), 2000)[1], mc.Link(mc.Channel(30)))
    bits, hits = stream(mc.Link(truth, n_tx), 20_000, seed=5)
    blind, informed, astray = (
        mc.error_rates(bits, mc.LegendreViterbi(mc.Link(channel, n_tx)).detect(hits, check=False).bits).errors
        for channel in (found.channel, truth, mc.Channel(distance))
    )
    assert informed > 400 and blind <= 1.05 * informed < astray and found.link == mc.Link(found.channel)


@pytest.mark.parametrize(
    "truth",
    [
        mc.Link(mc.Channel(5.6, direction=(0, 0, -1)), n_tx=20),
        mc.Link(mc.Channel(40), n_tx=1000, symbol_time=2),
        mc.Link(mc.Channel(3, 1, 10, (1, 1, 0)), background=8, prior=0.2),
        mc.Link(mc.Channel(9, direction=(1, 0, 1)), memory=1, cut_tail=True),
        mc.Link(mc.Channel(direction=(1, 0, 0)), sensor=mc.Sensor(aperture=60)),
        mc.Link(mc.Channel(direction=(1, 2, 0)), sensor=mc.Sensor(patches=6, blur=20)),
    ],
    ids=repr,
)
@pytest.mark.thorough
def test_locating_unusual_links(truth):
    hits = mc.transmit(truth, np.random.default_rng(1).random(2000) < truth.prior, seed=2, steady=True)
    found = mc.locate(hits, replace(truth, channel=replace(truth.channel, distance=77, direction=(0, 1, 0))))
    assert abs(found.channel.distance - truth.channel.distance) < 4 * found.distance_error
    assert math.degrees(math.dist(found.channel.direction, truth.channel.direction)) < 3 * found.direction_error


@pytest.mark.parametrize("background", [0, 15])
@pytest.mark.first_cases(1)
def test_background_alone_is_never_located(background):
    for seed in range(10):
        stray = mc.transmit(mc.Link(background=15), np.zeros(30 * 3 ** (seed % 5)), seed=seed)
        with pytest.raises(ValueError, match="uniform background"):
            mc.locate(stray, mc.Link(background=background))


@pytest.mark.parametrize(
    "hits, link",
    [
        (mc.Hits([], [], 0), mc.Link()),
        (mc.Hits([0.1], [[0, 0, 1]], 400), mc.Link()),
        (stream(mc.Link(sensor=mc.Sensor(patches=1)), 2000)[1], mc.Link(sensor=mc.Sensor(patches=1))),
    ],
)
def test_too_little_to_locate(hits, link):
    with pytest.raises(ValueError, match="no transmitter can be located"):
        mc.locate(hits, link)


@pytest.mark.parametrize("cut_tail", [False, True])
@pytest.mark.first_cases(1)
def test_locating_with_the_wrong_tail_is_noticed(cut_tail):
    with pytest.warns(UserWarning, match="cut_tail"):
        mc.locate(stream(mc.Link(cut_tail=cut_tail), 2000)[1], mc.Link(cut_tail=not cut_tail))


@pytest.mark.thorough
def test_locate_in_a_sweep():
    """The informed receiver gets other hits, so the two rates differ by 3.3% of either, as a standard error."""
    study = {"detectors": "legendre_viterbi", "max_bits": 40_000}
    table = sweep(mc.Link(), {"locate": [False, True]}, direction_error=90, assumed_distance=20, **study)
    assert table.ber[0] > 0.3 and table.ber[1] < 1.1 * sweep(mc.Link(), **study).ber[0]
    assert sweep(mc.Link(mc.Channel(400), n_tx=1, memory=2, cut_tail=True), locate=True).ber.between(0.47, 0.53).all()


@pytest.mark.parametrize("kind", DETECTORS)
@pytest.mark.parametrize("cut_tail", [False, True])
def test_limits_of_a_sensor(kind, cut_tail):
    link = mc.Link(mc.Channel(direction=(1, 1, 0)), background=2, cut_tail=cut_tail)
    hits = stream(link, 1000)[1]

    def through(**fields):
        sensor = mc.Sensor(**fields)
        return kind(replace(link, sensor=sensor)).detect(sensor.observe(hits, seed=1))

    for ours, expected in (
        (through(facing=(0, 1, 0)), kind(link).detect(hits)),  # perfect, but by the general code
        (through(patches=1), kind(link, mc.exact_library(link, order=0)).detect(hits)),
    ):
        assert np.array_equal(ours.bits, expected.bits)
        assert ours.llr is None or np.allclose(ours.llr, expected.llr, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize(
    "fields",
    [{"blur": 45}, {"aperture": 70, "facing": (1, 0, 1)}, {"efficiency": 0.5}, {"patches": 5, "aperture": 120}],
    ids=str,
)
@pytest.mark.first_cases(2)
def test_a_matched_likelihood_is_calibrated(fields):
    """MAP predicts its own number of errors only if its model is right."""
    link = mc.Link(background=3, sensor=mc.Sensor(**fields))
    bits, hits = stream(link, 30_000)
    for assumed in link, mc.Link(background=3):
        decision = mc.LegendreMAP(assumed, max_states=64).detect(hits, check=assumed is link)
        predicted, counted = np.sum(1 / (1 + np.exp(np.abs(decision.llr)))), np.sum(decision.bits != bits)
        assert (abs(counted - predicted) < 4 * math.sqrt(2 * predicted)) == (assumed is link)


def test_a_detector_looks_only_within_its_aperture():
    link, hits = mc.Link(sensor=mc.Sensor(aperture=50, patches=4)), stream(mc.Link(), 300)[1]
    raw, observed = (mc.LegendreMAP(link).detect(each).llr for each in (hits, link.sensor.observe(hits)))
    assert np.array_equal(raw, observed)


@pytest.mark.thorough
def test_two_transmitters_match_an_independent_prototype():
    over, expected = {"separation": [0, 45, 90, 180]}, np.array([0.26, 0.024, 0.006, 0.003])
    table = sweep(PAIR, over, "legendre_viterbi", transmitters=2, max_states=64, max_bits=50_000)
    assert table.transmitter.tolist() == [0, 1] * 4 and (table.bits == 50_000).all()
    assert (np.abs(table.groupby("separation").ber.mean() - expected) < 0.025 * np.sqrt(expected)).all()
    assert len(mc.plot_ber(table, ax=Figure().subplots()).get_legend().get_texts()) == 2


def test_joint_beats_treating_the_other_as_noise():
    detectors = {"legendre": "legendre", "map": "legendre_map", "preset": partial(mc.LegendreViterbi, max_states=32)}
    table = sweep(PAIR, {"joint": [True, False]}, detectors, transmitters=2, separation=60)
    ber = table.groupby(["detector", "joint"]).ber.mean()
    assert ber["legendre", True] == ber["legendre", False] < 0.2
    assert ber["map", True] < ber["map", False] / 2 and ber["preset", True] < ber["preset", False] / 2


def test_unequal_links_and_a_joint_detector_of_your_own(tmp_path):
    def mine(hits, links):
        return mc.Joint(links).detect(hits).bits

    links = [PAIR, mc.Link(mc.Channel(15, direction=(1, 0, 0)), n_tx=100, symbol_time=0.3, prior=0.3)]
    study = partial(sweep, links, detectors=[mine, "legendre_viterbi"], results=tmp_path / "results.csv", max_bits=3000)
    table = study()
    assert table.errors[:2].tolist() == table.errors[2:].tolist() and table.ber[0] < table.ber[1] / 3
    assert study().equals(table)


def test_joint_of_one_and_of_nothing():
    hits = stream(mc.Link(), 500)[1]
    assert np.array_equal(mc.Joint([mc.Link()]).detect(hits).bits[0], mc.LegendreViterbi(mc.Link()).detect(hits).bits)
    assert mc.Joint([PAIR] * 2, detector=mc.LegendreMAP).detect(mc.Hits([], [], 0)).llr.shape == (2, 0)
    assert mc.Joint([PAIR] * 3).detect(mc.Hits([], [], 0.6)).bits.tolist() == [[0, 0]] * 3


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: mc.transmit([PAIR] * 5, np.ones((5, 3))), "one to four"),
        (lambda: mc.transmit([PAIR] * 2, [1, 0]), "flat sequence"),
        (lambda: mc.transmit([PAIR] * 2, [[1, 0], [1]]), "equal length"),
        (lambda: mc.Joint([PAIR, replace(PAIR, background=1)]), "background"),
        (lambda: mc.Joint([PAIR] * 2, detector=mc.HybridViterbi), "LegendreViterbi"),
        (lambda: mc.Joint([PAIR] * 4, max_states=None), "max_states"),
        (lambda: mc.Joint([PAIR] * 2, [mc.exact_library(PAIR, bins=b) for b in (4, 5)]), "bins"),
        (lambda: mc.LegendreLRT(PAIR, others=[mc.Link()]), "symbol_time"),
        (lambda: mc.LegendreMAP(mc.Link(memory=33), max_states=None), "max_states"),
        (lambda: mc.Sensor(patches=0), "patches"),
        (lambda: mc.Sensor(blur=math.nan), "blur"),
        (lambda: mc.Sensor(aperture=360), "aperture"),
        (lambda: mc.fit_noise(mc.Link(sensor=mc.Sensor(patches=4)), mc.Hits([], [], 1)), "patches"),
        (lambda: sweep(PAIR, separation=40), "transmitters=2"),
        (lambda: sweep(PAIR, transmitters=2, locate=True), "single transmitter"),
        (lambda: sweep(PAIR, transmitters=4, max_states=8), "at least 16"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
