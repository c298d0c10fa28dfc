"""An idle lead-in, a dropout and a step in the clock are named, with their times, wherever they are."""

import re

import numpy as np
import pytest
from conftest import FAULTS, LINK

import mcnotebook as mc

CONTROL = mc.read_hits(FAULTS / "16_control.csv.gz")
LINKS = [
    mc.Link(),
    mc.Link(mc.Channel(60, flow=(0, 0, -200)), 200, 0.1, background=15, sensor=mc.Sensor(blur=10)),
    mc.Link(mc.Channel(3, 1, 10, (1, 1, 0)), 150, 0.3, 20, prior=0.3),
]


@pytest.fixture
def control(tmp_path, detect):
    """Runs a command on the control recording with other times, of which NaN drops a hit."""

    def control(time, flags=f"{LINK} --truth 16_sent.txt", code=0, command="detect"):
        np.savetxt(path := tmp_path / "hits.txt", np.c_[time, 5 * CONTROL.direction][np.isfinite(time)])
        return "\n".join(detect(f"'{path}' {flags}", code, command))

    return control


def test_the_control_gets_no_warning(control):
    assert "warning" not in (said := control(CONTROL.time)) and "BER 0.005" in said


def test_a_lead_in(control):
    said = control(CONTROL.time + 10)
    assert (
        "idle lead-in of 25 symbols, until 10 s" in said and "shifted by 25 symbols" in said and "--start 10 " in said
    )
    said = control(CONTROL.time + 10, f"{LINK} --truth 16_sent.txt --start 10")
    assert "BER 0.005" in said and "warning" not in said
    assert "The link fits the hits, but" in control(CONTROL.time + 10, LINK, command="check")


def test_a_dropout(control):
    time = np.where(abs(CONTROL.time - 40) < 6, np.nan, CONTROL.time)
    for said in control(time), control(time, LINK, 3, "check"):
        assert "dropout: no hit is recorded from 33.89 to 46 s" in said


def test_a_step_in_the_clock(control):
    time = CONTROL.time + 0.15 * (CONTROL.time > 40)
    for said in control(time), control(time, "", command="estimate"):
        assert (
            re.search(r"step in the clock near 40(\.\d+)? s .* forward by about 0.15 s", said)
            and "too short" not in said
        )


@pytest.mark.thorough
def test_an_estimate_across_a_step():
    hits = mc.transmit(mc.Link(n_tx=300, symbol_time=0.4), np.random.default_rng(0).integers(0, 2, 200), seed=1)
    with pytest.warns(mc.MisfitWarning, match="step in the clock near 40"):
        assert not mc.estimate(mc.Hits(hits.time + 0.15 * (hits.time > 40), hits.direction, 80.15)).report.fits


def test_a_step_where_the_pulse_is_too_wide_for_a_spectral_line():
    link = mc.Link(mc.Channel(200, flow=(0, 0, -200)), 1000, 0.1)
    hits = mc.transmit(link, np.random.default_rng(1).integers(0, 2, 10_000), seed=2)
    report = mc.check(mc.Hits(hits.time + 0.025 * (hits.time > 432.1), hits.direction, 1000.025), link)
    assert abs(float(re.search(r"step in the clock near ([\d.]+) s .* forward", report.problems[0])[1]) - 432.1) < 2


def faults(hits, link, at):
    """The words to expect, and the times and directions, for faults that begin at the symbol `at`."""
    time, direction, step = hits.time, hits.direction, link.symbol_time
    brief, rng = (time > at * step) & (time < (at + 12) * step), np.random.default_rng(at)
    yield "dropout", time[~brief], direction[~brief]
    yield "step in the clock", time + 0.3 * step * (time > at * step), direction
    yield "step in the clock", time - 0.3 * step * (time > at * step), direction
    yield "a part of the recording", time, np.where(brief[:, None], -direction, direction)
    stray = rng.standard_normal((2 * brief.sum(), 3))
    more = step * rng.uniform(at, at + 12, len(stray)), stray / np.linalg.norm(stray, axis=1, keepdims=True)
    yield "a part of the recording", np.append(time, more[0]), np.vstack([direction, more[1]])


@pytest.mark.parametrize("link", LINKS, ids=range(3))
@pytest.mark.parametrize("at", [23_456, 1500, 29_700])
@pytest.mark.first_cases(1)
def test_a_brief_fault_anywhere_in_a_long_recording(link, at):
    hits = mc.transmit(link, np.random.default_rng(1).random(30_000) < link.prior, seed=2)
    for words, time, direction in faults(hits, link, at):
        report = mc.check(mc.Hits(time, direction, time.max()), link)
        assert report.fits is False and len(report.problems) == 1 and words in report.problems[0], (words, report)
        when = float(re.search(r"(?:from|near|about) ([\d.]+)", report.problems[0])[1])
        assert abs(when / link.symbol_time - at) < 40, report


@pytest.mark.parametrize("link", LINKS, ids=range(3))
def test_a_lead_in_is_measured_and_pauses_between_packets_are_none(link):
    bits = np.append(1, np.random.default_rng(1).random(999) < link.prior)
    for idle in 60, 20_000:
        report = mc.check(mc.transmit(link, np.pad(bits, (idle, 0)), seed=2), link)
        assert report.fits and f"lead-in of {idle:,} symbols" in report.problems[0], report
    assert not mc.check(mc.transmit(link, bits * (np.arange(1000) % 200 > 150), seed=2), link).problems
