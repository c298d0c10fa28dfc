"""Predictions for the Viterbi detectors, against long simulations."""

import math
import pickle
import warnings

import pytest

import mcnotebook as mc
from mcnotebook import Channel, Link, Sensor
from mcnotebook.__main__ import run


@pytest.mark.parametrize(
    "link, detector",
    [
        (Link(Channel(8), 50, cut_tail=True), "count_viterbi"),
        (Link(Channel(8), 42, background=2), "legendre_viterbi"),
        (Link(Channel(8), 50, cut_tail=True), "legendre_viterbi"),  # some intensities are almost zero
        (Link(Channel(8), 45), "hybrid_viterbi"),
        (Link(n_tx=500), "legendre_viterbi"),
        (Link(n_tx=450, cut_tail=True), "legendre_viterbi"),
        (Link(n_tx=1400), "count_viterbi"),
        (Link(n_tx=1100, cut_tail=True, prior=0.3), "count_viterbi"),
        (Link(Channel(25), 2500, 1.5), "count_viterbi"),
        (Link(Channel(degradation=2, flow=(20, 0, -10)), 210), "legendre_viterbi"),
        (Link(Channel(absorption=30, degradation=0.5), 380, 0.5, background=3), "hybrid_viterbi"),
        (Link(Channel(60, flow=(0, 0, -80)), 350), "count_viterbi"),
        (Link(Channel(8), 100, sensor=Sensor(efficiency=0.7, blur=20, patches=20)), "legendre_viterbi"),
    ],
)
@pytest.mark.first_cases(2)
def test_a_prediction_is_within_30_percent_of_a_simulation(link, detector):
    """The errors of the two are about 7% each, so this is three standard errors."""
    (row,) = mc.sweep(link, None, detector, max_bits=5_000_000, max_errors=400, progress=False).itertuples()
    found = mc.predict(link, detector)
    assert row.ber < 2e-3 and abs(found.ber / row.ber - 1) < 0.3 and found.error < 0.15 * found.ber
    assert abs(found.p_miss - row.p_miss) < 0.5 * row.ber / link.prior


def test_it_reaches_rates_that_no_simulation_can_and_states_its_error():
    first, second = (mc.predict(Link(Channel(8), 400), "count_viterbi", seed=seed) for seed in (1, 2))
    assert 1e-13 < first.ber < 1e-11 and 0 < abs(first.ber - second.ber) < 4 * math.hypot(first.error, second.error)
    ber, _, _, tau = copy = pickle.loads(pickle.dumps(first))
    assert (ber, copy.error) == (first.ber, first.error) and math.isnan(tau)


@pytest.mark.thorough
@pytest.mark.parametrize("sampled, exact", [("count_viterbi", "threshold"), ("legendre_viterbi", "legendre")])
def test_the_mean_over_seeds_is_the_exact_rate_of_one_tap(sampled, exact):
    """Six seeds with errors of at most 8% have a mean within 3.3%, and we allow three times that."""
    link = Link(n_tx=1600, background=20, memory=1, cut_tail=True)
    rate = mc.predict(link, exact).ber
    found = [mc.predict(link, sampled, seed=seed) for seed in range(6)]
    assert abs(sum(each.ber for each in found) / 6 / rate - 1) < 0.1
    assert max(each.error for each in found) < 0.1 * rate


@pytest.mark.parametrize("kind", [mc.Threshold, mc.LegendreLRT, mc.CountViterbi])
def test_readings_and_hits_do_not_mix(kind):
    sampled = mc.SampledLink(mc.Passive())
    with pytest.raises(ValueError, match="made for the readings of a SampledLink"):
        mc.predict(Link(), kind(sampled))
    with pytest.raises(TypeError, match="a SampledLink has only readings"):
        mc.predict(sampled, kind(Link()))


def test_it_warns_where_it_does_not_hold():
    with pytest.warns(UserWarning, match="too high"):
        mc.predict(Link(), "count_viterbi")
    link = Link(n_tx=20_000, symbol_time=0.08, cut_tail=True)
    with pytest.warns(UserWarning, match="reduced trellis"):
        floor = mc.predict(link, mc.CountViterbi(link, max_states=2))
    with warnings.catch_warnings(action="ignore"):
        assert mc.predict(link, "count_viterbi").ber < floor.ber / 5


@pytest.mark.thorough
def test_a_mismatched_detector():
    link, wrong = Link(Channel(8), 100), Link(Channel(8), 115)
    table = mc.sweep(link, None, "count_viterbi", assumed_n_tx=115, max_errors=400, max_bits=10**7, progress=False)
    assert abs(mc.predict(link, mc.CountViterbi(wrong)).ber / table.ber[0] - 1) < 0.3


def test_the_command(capsys):
    assert run("predict --distance 8 --n-tx 150 --detector threshold,count_viterbi".split()) == 0
    heading, exact, sampled = (line.split(",") for line in capsys.readouterr().out.split())
    assert heading[-1] == "error" and float(exact[-1]) == 0 < float(sampled[-1]) < 0.1 * float(sampled[1]) < 1e-5
