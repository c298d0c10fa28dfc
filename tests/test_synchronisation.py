"""Preambles, tracking and gaps.

Errors on the same bits come in bursts of about two, so the counts of two recordings differ by about √(4·errors).
"""

from dataclasses import replace

import numpy as np
import pytest
from conftest import LINK as FLAGS

import mcnotebook as mc
from mcnotebook._detect.catalogue import DETECTORS

LINK = mc.Link(n_tx=300)
BITS = np.random.default_rng(0).integers(0, 2, 6000)
MESSAGE, PREAMBLE = BITS[:300], BITS[:32]


def errors(hits, bits=BITS, link=LINK, **options):
    return np.sum(mc.LegendreViterbi(link).detect(hits, **options).bits[: bits.size] != bits)


def among_silence(link, start, bits=MESSAGE, after=200):
    sent = np.append(bits, np.zeros(after, int))
    return mc.transmit(link, sent, seed=1, times=start + link.symbol_time * np.arange(sent.size))


def as_counts(hits, interval):
    edges = interval * np.arange(int(hits.duration / interval) + 1)
    return mc.Hits.from_counts(np.histogram(hits.time, edges)[0], interval)


@pytest.mark.parametrize(
    "link",
    [
        replace(LINK, background=10),
        mc.Link(mc.Channel(distance=60, flow=(0, 0, -60)), n_tx=2000, symbol_time=0.4),
        mc.Link(mc.Channel(3, 1, 500, (1, 1, 0)), n_tx=200, symbol_time=0.01, prior=0.4, background=1),
    ],
)
@pytest.mark.parametrize("symbols", [151.37, 0])
@pytest.mark.first_cases(3)
def test_a_preamble_is_found_between_silences(link, symbols):
    hits = among_silence(link, start := symbols * link.symbol_time)
    found = mc.find_preamble(hits, link, PREAMBLE)
    assert abs(found - start) < 0.03 * link.symbol_time
    assert errors(hits, MESSAGE, link, start=found, check=False) <= 9


@pytest.mark.parametrize(
    "link",
    [
        mc.Link(mc.Channel(10), 200, 1.0),
        mc.Link(mc.Channel(10), 300, 1.0, modulation="ssk4"),
        mc.Link(mc.Channel(8), 5000, 1.0),
        mc.Link(mc.Channel(7), 300, 5.0),
        mc.Link(mc.Channel(10), 2000, 1.0, background=300),
        mc.Link(mc.Channel(30, flow=(0, 0, -100)), 1000, 1.0),
        mc.Link(mc.Channel(10), 2000, 1.0, modulation="csk4"),
        mc.Link(mc.Channel(10), 500, 1.0, modulation="ppm4"),
        mc.Link(mc.Channel(10), 60, 0.5, background=10),
    ],
    ids=range(9),
)
@pytest.mark.first_cases(2)
def test_a_preamble_is_found_in_the_right_symbol_at_any_phase(link):
    """On a strong link, a clock that is most of a symbol early decodes the same bits."""
    for eighth in range(8):
        traffic, zeros = BITS[1000 : 1000 + 60 * (eighth % 3 == 0)], np.zeros(6 * (eighth % 2), int)
        message, first = np.append(zeros, BITS[:120]), (7.13 + eighth / 8) * link.symbol_time
        sent = np.append(traffic, message)
        times = first + link.symbol_time * np.arange(sent.size // link.bits_per_symbol)
        hits = mc.transmit(link, sent, seed=eighth, times=times)
        start = first + traffic.size / link.bit_rate
        assert abs(mc.find_preamble(hits, link, message[:32]) - start) < 0.05 * link.symbol_time, eighth


def test_a_preamble_that_overlaps_a_copy_of_itself_is_named():
    link, alternating = mc.Link(mc.Channel(10), 200, 1.0), np.tile([1, 0], 17)
    hits = among_silence(link, 7.3, np.r_[alternating, 0, 0, MESSAGE], after=0)
    with pytest.warns(UserWarning, match=r"more than once, near 7\.[23]\d*, 9\.[23]"):
        assert abs(mc.find_preamble(hits, link, alternating[:32]) - 7.3) < 0.03


def test_a_preamble_is_found_in_counts():
    link = replace(LINK, n_tx=1500, background=5)
    assert abs(mc.find_preamble(as_counts(among_silence(link, 21.3), 0.02), link, PREAMBLE) - 21.3) < 0.02


def test_an_absent_or_a_repeated_preamble_is_named():
    with pytest.raises(ValueError, match="not in this recording"):
        mc.find_preamble(among_silence(LINK, 3.1, BITS[100:3000]), LINK, PREAMBLE)
    with pytest.warns(UserWarning, match=r"more than once, near 3\.1\d*, 63\.1"):
        assert abs(mc.find_preamble(among_silence(LINK, 3.1, np.tile(MESSAGE, 2)), LINK, PREAMBLE) - 3.1) < 0.01


def test_a_link_is_estimated_from_a_recording_that_is_idle_at_both_ends():
    found = mc.estimate(among_silence(replace(LINK, background=2), 150.03, after=900), preamble=PREAMBLE)
    assert abs(found.start - 150.03) < 0.005 and abs(found.link.n_tx - 300) < 4 * found.errors["n_tx"]
    assert errors(found.hits, MESSAGE, found.link, check=False) <= 9


def wandering(step, seed=3):
    return 0.2 * (np.arange(BITS.size) + np.append(0, np.random.default_rng(seed).normal(0, step, 5999).cumsum()))


def test_a_wandering_clock_and_a_turning_transmitter_are_followed():
    angles, times = np.pi * np.arange(BITS.size) / 2000, wandering(0.01)
    directions = np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])
    hits = mc.transmit(LINK, BITS, seed=1, times=times, directions=directions)
    assert "`track`" in str(mc.check(hits, LINK))
    found = mc.track(hits, LINK)
    assert np.std(found.times[:6000] - times) < 0.05 * 0.2 and len(found.plot().figure.axes) == 2
    assert np.mean(np.sum(found.directions[:6000] * directions, axis=1)) > np.cos(np.radians(4))
    assert errors(found.hits) <= 1.5 * 0.0062 * BITS.size  # the steady link's BER, from a million bits


def test_a_step_in_the_clock_is_followed_in_hits_and_in_counts():
    link, times = replace(LINK, n_tx=1500), 0.2 * np.arange(1000) - 0.07 * (np.arange(1000) >= 400)
    hits = mc.transmit(link, BITS[:1000], seed=1, times=times)
    for recording in hits, as_counts(hits, 0.01):
        assert np.sum(np.abs(mc.track(recording, link).times[:999] - times[:999]) > 0.012) < 10


@pytest.mark.parametrize("link", [LINK, mc.Link(n_tx=60, background=5)])
def test_tracking_leaves_a_steady_link_alone(link):
    hits = mc.transmit(link, BITS, seed=1)
    assert errors(mc.track(hits, link).hits, link=link) <= 1.1 * errors(hits, link=link)


def test_tracking_needs_no_positions_behind_an_aperture():
    link = replace(LINK, n_tx=1500, symbol_time=0.4, sensor=mc.Sensor(aperture=70, facing=(1, 0, 0)))
    hits = mc.transmit(link, BITS[:1500], seed=1, times=0.4 * (0.3 + np.arange(1500)))
    times = mc.track(mc.Hits(hits.time, None, hits.duration), link).times
    assert np.abs(times[:1490] / 0.4 - np.arange(1490) - 0.3).max() < 0.1


def test_a_wandering_message_between_silences_is_found_after_tracking():
    link, sent = replace(LINK, background=5), np.pad(BITS[:1000], (500, 300))
    hits = mc.track(mc.transmit(link, sent, seed=1, times=0.13 + wandering(0.01)[:1800]), link).hits
    assert errors(hits, BITS[:1000], link, start=mc.find_preamble(hits, link, PREAMBLE)) < 20


def test_a_drifting_distance_is_warned_of():
    hits = mc.transmit(LINK, BITS[:2000], seed=1, distances=np.linspace(11.5, 14.5, 2000))
    with pytest.warns(mc.MisfitWarning, match="distance of the transmitter changes from about 1[12]"):
        mc.track(hits, LINK)


@pytest.mark.parametrize(
    "path",
    [{"times": [0, 1]}, {"times": [0, 2, 1]}, {"times": [0, np.nan, 1]}, {"distances": [9, 9, 4]}]
    + [{"directions": np.zeros((3, 3))}, {"directions": np.ones((2, 3))}],
)
def test_an_impossible_path_is_refused(path):
    with pytest.raises(ValueError, match=next(iter(path))[:-1]):
        mc.transmit(LINK, [1, 0, 1], **path)


@pytest.mark.parametrize("name", DETECTORS)
def test_a_gap_is_an_erasure_that_spares_the_later_bits(name):
    detector, bits = DETECTORS[name](link := replace(LINK, n_tx=600, symbol_time=0.3)), BITS[:400]
    hits = mc.transmit(link, bits, seed=1)
    kept = (hits.time < 30.1) | (hits.time > 45)
    holed, after = mc.Hits(hits.time[kept], hits.direction[kept], hits.duration), slice(150, 190)
    stated = detector.detect(holed, gaps=[(30.1, 45)])
    with pytest.warns(mc.MisfitWarning, match="dropout"):
        found = detector.detect(holed)
    for decision in stated, found:
        assert (
            np.sum(decision.bits[after] != bits[after]) <= np.sum(detector.detect(hits).bits[after] != bits[after]) + 2
        )
        assert decision.llr is None or np.abs(decision.llr[101:140]).max() < 0.1


@pytest.mark.parametrize("gaps", [[(5, 3)], [(1, np.nan)], [1, 2, 3], "3,5"])
def test_impossible_gaps_are_refused(gaps):
    with pytest.raises(ValueError, match="gaps"):
        mc.Threshold(LINK).detect(among_silence(LINK, 0), gaps=gaps)


def test_the_command_decodes_the_faulty_recordings_like_their_control(detect, tmp_path):
    def wrong(line):
        return np.array(list(detect(f"{line} {FLAGS} --symbols 200")[0]), int) != np.array(list(sent), int)

    with open("16_sent.txt") as file:
        sent = "".join(file.read().split())
    control, hits = wrong("16_control.csv.gz").sum(), mc.read_hits("16_control.csv.gz")
    faults = hits.time + 10, hits.time + 0.15 * (hits.time > 40), np.where(abs(hits.time - 40) < 6, np.nan, hits.time)
    for name, time in zip(("late", "step", "dropout"), faults, strict=True):
        np.savetxt(tmp_path / name, np.c_[time, 5 * hits.direction][np.isfinite(time)])
    assert wrong(f"'{tmp_path}/late' --preamble {sent[:32]}").sum() == control
    assert wrong(f"'{tmp_path}/step' --track --plot '{tmp_path}/path.png'").sum() <= control + 1
    assert (tmp_path / "path.png").stat().st_size > 5000
    for flag in "", "--gap 34,46":
        assert np.delete(wrong(f"'{tmp_path}/dropout' {flag}"), range(84, 115)).sum() <= control + 1
    assert "not in this recording" in detect(f"16_control.csv.gz {FLAGS} --preamble {'1100' * 8}", code=2)[1]
