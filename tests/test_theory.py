"""Predictions, the best threshold, information rates and the field's baselines."""

import itertools
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mcnotebook as mc
from mcnotebook import Channel, Link, Sensor
from mcnotebook.__main__ import run

TABLE = list(pd.read_csv(Path(__file__).parent / "data" / "theory.csv").itertuples())
BASELINES = [mc.AdaptiveThreshold, mc.LinearMMSE, mc.CountDFE, mc.LegendreDFE]


@pytest.mark.parametrize("row", TABLE)
@pytest.mark.first_cases(3)
def test_the_reference(row):
    link = Link(n_tx=row.n_tx, symbol_time=row.symbol_time, cut_tail=True)
    for name in "threshold", "legendre":
        assert math.isclose(mc.predict(link, name).ber, getattr(row, f"ber_{name}"), rel_tol=0.005)
    for using in "counts", "times", "places":
        assert abs(mc.information_rate(link, using, 40_000, max_states=64).rate - getattr(row, f"rate_{using}")) < 0.01


@pytest.mark.parametrize(
    "link, fields",
    [
        (Link(Channel(7), 15, 0.05, background=2, prior=0.3), {}),
        (Link(Channel(flow=(20, 0, -10), release_time=0.05), 40, background=1), {"tau": "best"}),
        (Link(Channel(degradation=2, absorption=40), sensor=Sensor(blur=20, efficiency=0.7)), {}),
        (Link(Channel(direction=(1, 0, 1)), sensor=Sensor(aperture=80)), {"tau": 1.0}),
        (Link(n_tx=30, symbol_time=1.0, sensor=Sensor(patches=6), cut_tail=True), {"assumed_n_tx": 40}),
        (Link(n_tx=50), {"transmitters": 2, "direction_error": 20}),
    ],
)
@pytest.mark.thorough
def test_predictions_lie_in_the_intervals(link, fields):
    """Twice the 95% interval, for 14 comparisons. That is a few percent of each BER."""
    table = mc.sweep(link, None, ["threshold", "legendre"], max_bits=40_000, progress=False, predict=True, **fields)
    assert ((table.predicted - table.ber).abs() < table.ber_high - table.ber_low).all()


def test_deep_counts_by_enumeration():
    link, counts = Link(n_tx=5000, symbol_time=1.0, memory=3, cut_tail=True, background=2, prior=0.4), np.arange(2000)
    level, errors = math.floor(mc.Threshold(link).threshold), np.zeros(2)
    for bits in itertools.product((0, 1), repeat=3):
        law = stats.poisson.pmf(counts, 2)
        for bit, chance in zip(bits, link.tap_probabilities, strict=True):
            law = np.convolve(law, stats.binom.pmf(counts, bit * 5000, chance))[:2000]
        errors[bits[0]] += (
            np.where(bits[1:], 0.4, 0.6).prod() * (law[: level + 1] if bits[0] else law[level + 1 :]).sum()
        )
    found = mc.predict(link, "threshold")
    assert errors.max() < 1e-12 and np.allclose([found.p_false_alarm, found.p_miss], errors, rtol=1e-6, atol=0)


def test_deep_patterns_by_enumeration():
    """Two patches and one bin: a symbol is two counts, and a release is trinomial."""
    link = Link(Channel(7), 90, 0.5, memory=2, cut_tail=True, sensor=Sensor(patches=2))
    detector, grid = mc.LegendreLRT(link, mc.exact_library(link, order=60, bins=1)), np.arange(181)
    gains = [detector.detect(mc.Hits([0.1], [[0, 0, z]], 0.5), check=False).llr[0] for z in (1, -1)]
    empty, z = detector.detect(mc.Hits([], [], 0.5), check=False).llr[0], (np.arange(20_000) + 0.5) / 20_000
    says_one = empty + (gains[0] - empty) * grid[:, None] + (gains[1] - empty) * grid > 0

    def puff(law, tap):
        front = mc.exact_density(link.channel, z, tap / 2, tap / 2 + 0.5).mean()
        chance = link.tap_probabilities[tap]
        for _ in range(90):
            law = (1 - chance) * law + chance * (front * np.roll(law, 1, 0) + (1 - front) * np.roll(law, 1, 1))
        return law

    nothing = np.outer(grid == 0, grid == 0) * 1.0
    zero, found = (nothing + puff(nothing, 1)) / 2, mc.predict(link, detector)
    errors = zero[says_one].sum(), puff(zero, 0)[~says_one].sum()
    assert min(errors) < 1e-12 and np.allclose([found.p_false_alarm, found.p_miss], errors, rtol=0.05, atol=0)


@pytest.mark.parametrize(
    "link, most",
    [
        (Link(n_tx=400, symbol_time=0.5), 0.0007),
        (Link(n_tx=300, prior=0.2), 0.05),
        (Link(n_tx=2000, symbol_time=1.0), 1e-15),
    ],
)
@pytest.mark.first_cases(1)
def test_the_best_threshold(link, most):
    best = mc.predict(link, tau="best")
    assert best.ber < most and best.tau == mc.LegendreLRT(link, tau="best").tau
    for name, step in ("legendre", 0.5), ("threshold", 1.5):
        best = mc.predict(link, name, tau="best")
        assert all(mc.predict(link, name, tau=best.tau + sign * step).ber >= best.ber for sign in (1, -1))


@pytest.mark.parametrize("name", ["threshold", "legendre"])
@pytest.mark.parametrize("n_tx", [10, 100, 400])
def test_with_no_interference_only_an_empty_puff_is_missed(name, n_tx):
    link = Link(n_tx=n_tx, memory=1, cut_tail=True)
    assert math.isclose(
        mc.predict(link, name, tau="best").ber, (1 - link.tap_probabilities[0]) ** n_tx / 2, rel_tol=0.01
    )


def test_a_prediction_is_a_line_and_a_command(capsys):
    table = mc.sweep(Link(), {"n_tx": [50, 100]}, ["legendre", "mmse"], max_bits=2000, progress=False, predict=True)
    lines = mc.plot_ber(table, ax=Figure().subplots()).lines
    assert table.predicted.isna().tolist() == [False, True] * 2 and list(lines[0].get_ydata()) == [
        *table.predicted[::2]
    ]
    assert run(["predict", "--detector", "legendre"]) == 0
    assert math.isclose(float(capsys.readouterr().out.split()[1].split(",")[1]), table.predicted[2], rel_tol=1e-3)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: mc.predict(Link(), "legendre_map"), "only 'threshold', 'legendre' and"),
        (lambda: mc.predict([Link(), Link()], "count_viterbi"), "for one transmitter"),
        (lambda: mc.predict(Link(Channel(flow=(9, 0, 0), tx_radius=1))), "exact distribution"),
        (lambda: mc.Threshold(Link(), tau="optimal"), "'best'"),
        (lambda: mc.information_rate(Link(), "place"), "did you mean 'places'"),
        (lambda: mc.information_rate(Link(), symbols=0), "symbols"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(
    "link",
    [
        Link(n_tx=50, prior=0.2, background=3),
        Link(Channel(6), 4, 0.02),
        Link(Channel(flow=(20, 0, -10)), 30, sensor=Sensor(patches=6)),
        Link(Channel(20), 300, 0.2, memory=3),
    ],
)
@pytest.mark.first_cases(1)
def test_more_to_see_is_more_to_carry(link):
    found = [mc.information_rate(link, using, 10_000, max_states=64) for using in ("counts", "times", "places")]
    assert all(0 < a.rate < b.rate + 2 * math.hypot(a.error, b.error) for a, b in itertools.pairwise(found))
    assert found[0].rate + 0.02 < found[2].rate < stats.entropy([link.prior, 1 - link.prior], base=2)


@pytest.mark.parametrize("kind", BASELINES)
@pytest.mark.thorough
def test_a_baseline_is_a_detector_like_the_others(kind):
    bits = np.random.default_rng(1).integers(0, 2, 500)
    for link in Link(n_tx=3000, symbol_time=1.0, background=5), Link(Channel(6), 40, 1.0, cut_tail=True):
        for steady in False, True:
            hits = mc.transmit(link, bits, seed=1, steady=steady)
            assert (kind(link).detect(hits).bits == bits).all()
    assert np.mean(kind(link).detect(mc.Hits(hits.time, None, hits.duration)).bits != bits) < 0.01
    assert kind(link).detect(mc.Hits([], [], 0)).bits.size == 0
    with pytest.warns(mc.MisfitWarning):
        kind(Link(n_tx=50)).detect(mc.transmit(Link(n_tx=300), bits, seed=1))


def test_the_baselines_rank_as_their_knowledge_does():
    names = ["threshold", "adaptive_threshold", "mmse", "dfe", "count_viterbi", "legendre_dfe", "legendre_viterbi"]
    table = mc.sweep(Link(n_tx=500), None, names, max_bits=20_000, progress=False)
    assert table.ber.is_monotonic_decreasing
    hits = mc.Hits.from_counts([3, 5, 5, 1, 2], 0.2)
    assert mc.AdaptiveThreshold(Link(), tuned=False).detect(hits).bits.tolist() == [1, 1, 0, 0, 1]
