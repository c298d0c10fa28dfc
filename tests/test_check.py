"""A link that does not fit is named, and one that fits is left alone. `benchmarks/misfit.py` tries many more."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import mcnotebook as mc
from mcnotebook import Channel, Link, Sensor
from mcnotebook.__main__ import run

LINKS = [Link(n_tx=300), Link(Channel(8), 25, 0.5), Link(Channel(3, 1, 10, (1, 1, 0)), 150, 0.3, 20)]
BITS = np.random.default_rng(1).integers(0, 2, (2, 2000))
TEXT = np.unpackbits(np.frombuffer(b"Where and when each molecule lands. " * 7, np.uint8))


def changed(link, **channel):
    return replace(link, channel=replace(link.channel, **channel))


def mismatches(link):
    """The words to expect, the hits, and the link that is assumed."""
    hits, channel = mc.transmit(link, BITS[0], seed=2), link.channel
    aside = changed(link, direction=np.cross(channel.direction, (1, 0, 0)))
    late = hits.time + 0.3 * link.symbol_time
    yield "too many hits", hits, replace(link, n_tx=link.n_tx // 3)
    yield "too few hits", hits, replace(link, n_tx=link.n_tx * 2)
    yield "is too long", hits, replace(link, symbol_time=1.01 * link.symbol_time)
    yield "is too short", hits, replace(link, symbol_time=0.8 * link.symbol_time)
    yield "wrong side", hits, aside
    yield "farther", hits, changed(link, distance=channel.radius + 0.6 * (channel.distance - channel.radius))
    yield "too fast", hits, changed(link, diffusion=channel.diffusion / 2)
    yield "clock is early", mc.Hits(late, hits.direction, hits.duration + link.symbol_time), link
    noisy = replace(link, background=link.background + len(hits) / 4000)
    yield "more stray hits", mc.transmit(noisy, BITS[0], seed=3), link
    yield "second source", mc.transmit([link, aside], BITS, seed=4), link
    yield "no signal", mc.transmit(replace(link, background=50), 0 * BITS[0], seed=5), link


@pytest.mark.parametrize("link", LINKS, ids=range(3))
@pytest.mark.thorough
def test_each_mismatch_is_named(link):
    for words, hits, assumed in mismatches(link):
        report = mc.check(hits, assumed)
        assert report.fits is False and words in report.problems[0] and words in str(report), (words, report)


@pytest.mark.parametrize("link", LINKS[1:] + LINKS[:1], ids=range(3))
@pytest.mark.parametrize("factor", [0.8, 0.97, 1.25, 0.6, 0.9, 0.993, 1.005, 1.03, 1.1, 1.7])
@pytest.mark.first_cases(4)
def test_a_wrong_symbol_time_is_not_taken_for_a_wandering_clock(link, factor):
    report = mc.check(mc.transmit(link, BITS[0], seed=2), replace(link, symbol_time=factor * link.symbol_time))
    assert ("is too long" if factor > 1 else "is too short") in report.problems[0], report


@pytest.mark.parametrize(
    "link",
    [
        *LINKS,
        Link(Channel(5.6), 12, 0.01),
        Link(n_tx=400, sensor=Sensor(efficiency=0.6, blur=15, aperture=120, patches=8), cut_tail=True),
    ],
    ids=range(5),
)
@pytest.mark.first_cases(2)
def test_streams_that_fit_raise_no_alarm(link):
    packets = BITS[0] * (np.arange(2000) % 232 < 32)
    for seed, bits in enumerate([BITS[0, :50], BITS[0], TEXT, packets, np.ones(300), np.tile(BITS.ravel(), 5)]):
        for steady in False, True:
            assert mc.check(mc.transmit(link, bits, seed=seed, steady=steady), link).fits, (seed, steady)


def test_the_letters_walk_fits_although_its_step_shows():
    bits = np.random.default_rng(1).integers(0, 2, 100_000)
    assert mc.check(mc.transmit(Link(), bits, seed=2, simulator=mc.Brownian()), Link()).fits


def test_every_detector_warns_its_caller_unless_told_not_to(kind):
    hits = mc.transmit(LINKS[0], BITS[0, :300], seed=2)
    with pytest.warns(mc.MisfitWarning, match="too many hits") as caught:
        warned = kind(Link()).detect(hits)
    assert [each.filename for each in caught] == [__file__]
    assert np.array_equal(kind(Link()).detect(hits, check=False).bits, warned.bits)


@pytest.mark.thorough
def test_several_transmitters_are_checked_together():
    links = [Link(Channel(direction=side), 200, 0.3) for side in [(0, 0, 1), (1, 0, 0)]]
    hits = mc.transmit(links, BITS, seed=2)
    assert mc.check(hits, links).fits
    mc.Joint(links).detect(hits), mc.LegendreLRT(links[0], others=links[1:]).detect(hits)
    with pytest.warns(mc.MisfitWarning, match="transmitter 1"):
        mc.Joint([links[0], replace(links[1], n_tx=100)]).detect(hits)


def test_two_transmitters_in_one_place_can_fit():
    assert mc.check(mc.transmit([LINKS[0]] * 2, BITS, seed=2), [LINKS[0]] * 2).fits


@pytest.mark.parametrize("second", [(1, 0, 0), (0, 0, -1), (1, 0, 0.6)])
@pytest.mark.thorough
def test_two_transmitters_get_no_place(second):
    hits = mc.transmit([LINKS[0], changed(LINKS[0], direction=second)], BITS, seed=2)
    with pytest.raises(ValueError, match=r"second source|uniform background"):
        mc.locate(hits, LINKS[0])


@pytest.mark.parametrize("degrees", [10, 25, 40])
@pytest.mark.first_cases(1)
def test_two_transmitters_close_together_get_no_precise_place(degrees):
    second = np.sin(np.radians(degrees)), 0, np.cos(np.radians(degrees))
    hits = mc.transmit([LINKS[0], changed(LINKS[0], direction=second)], BITS, seed=2)
    with pytest.warns(mc.MisfitWarning, match="second source"):
        assert 2 * mc.locate(hits, LINKS[0]).direction_error > degrees / 2


def test_a_pattern_with_a_dark_side_raises_no_alarm():
    link = Link(Channel(9), memory=1, cut_tail=True)
    for seed in range(8):  # a test that trusts the hits that it happens to see warns on one in three
        assert abs(mc.locate(mc.transmit(link, BITS[0], seed=seed), link).channel.distance - 9) < 0.2


def test_locating_needs_no_n_tx_but_the_right_fluid():
    hits = mc.transmit(LINKS[0], BITS[0], seed=2)
    sure = mc.locate(hits, Link())
    with pytest.warns(mc.MisfitWarning, match="diffusion"):
        assert mc.locate(hits, Link(Channel(diffusion=30))).distance_error > 10 * sure.distance_error


@pytest.mark.thorough
def test_a_burst_of_interference_in_a_long_recording_is_found():
    hits, burst = mc.transmit(Link(), np.tile(BITS.ravel(), 10), seed=2), mc.release(Channel(7), 50_000, 100, seed=3)
    time, direction = np.append(hits.time, burst.time + 3333), np.vstack([hits.direction, burst.direction])
    assert mc.check(mc.Hits(time, direction, hits.duration), Link()).fits is False


@pytest.mark.parametrize("bits", [[], [0] * 100, [1]])
def test_too_few_hits_cannot_tell(bits):
    report = mc.check(mc.transmit(Link(), bits, seed=1), Link())
    assert report.fits is None and not report.problems and "Cannot tell" in str(report)


def test_the_picture_takes_the_place_of_an_axes():
    figure = Figure()
    ax = figure.subplots(2)[0]
    assert mc.check(mc.transmit(Link(), BITS[0], seed=1), Link()).plot(ax) is ax and len(figure.axes) == 4


def test_a_sweep_neither_warns_nor_checks(monkeypatch):
    monkeypatch.setattr("mcnotebook._check.check.survey", None)
    detectors = {"ours": "legendre", "own": lambda hits, link: mc.Threshold(link).detect(hits)}
    assert (mc.sweep(LINKS[0], None, detectors, assumed_n_tx=100, max_bits=500, progress=False).ber > 0.3).all()


def test_the_commands_name_their_link_and_its_misfit(tmp_path, capsys):
    file, picture = str(tmp_path / "hits.csv"), tmp_path / "check.png"
    assert run(["simulate", "--random", "300", "--n-tx", "300", "--out", file]) == 0
    capsys.readouterr()
    assert run(["detect", file, "--tx", "0,0,12.5", "--radius", "5"]) == 0
    used, defaults, warning = capsys.readouterr().err.splitlines()
    assert "--distance 12.5 --radius 5 " in used and "too many hits" in warning
    assert defaults.endswith(": --diffusion 79.4 --n-tx 100 --symbol-time 0.2 --background 0 --prior 0.5")
    assert run(["detect", file, "--tx", "0,0,12.5", "--no-check"]) == 0 and "warning" not in capsys.readouterr().err
    assert run(["check", file, "--tx", "0,0,12.5", "--plot", str(picture)]) == 3 and picture.exists()
    assert "too many hits" in capsys.readouterr().out
    assert run(["check", file, "--tx", "auto", "--n-tx", "300"]) == 0
