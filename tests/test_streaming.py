"""A stream gives the bits of the whole recording, soon after their hits, whatever the pieces."""

import subprocess
import sys
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest

import mcnotebook as mc
from mcnotebook._detect.catalogue import DETECTORS

LINK = mc.Link(n_tx=150)
BITS = np.random.default_rng(0).integers(0, 2, 3000)
HITS = mc.transmit(LINK, BITS, seed=1)


def pieces(hits, ends):
    for start, end in zip([0, *ends], [*ends, hits.duration], strict=True):
        own = (hits.time >= start) & ((hits.time < end) | (end == hits.duration))
        yield mc.Hits(hits.time[own], hits.direction[own] if hits.placed else None, end, hits.steady, hits.resolution)


def streamed(detector, hits, ends, **options):
    stream = detector.stream(**options)
    return [*(stream.feed(piece) for piece in pieces(hits, ends)), stream.finish()]


def bits_of(decisions):
    return np.concatenate([each.bits for each in decisions], axis=-1)


@pytest.mark.parametrize("name", DETECTORS)
def test_every_detector_streams_the_bits_of_the_whole_recording(name):
    detector, ends = DETECTORS[name](LINK), np.sort(np.random.default_rng(2).uniform(0, HITS.duration, 400))
    decisions, whole = streamed(detector, HITS, [0, *ends, ends[-1]]), detector.detect(HITS)
    assert np.mean(bits_of(decisions) == whole.bits) >= 0.999
    if whole.llr is not None:
        assert np.allclose(np.concatenate([each.llr for each in decisions]), whole.llr, atol=0.05, rtol=1e-3)


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.first_cases(5)
def test_a_bit_is_at_most_100_symbols_late(name):
    decisions = streamed(DETECTORS[name](LINK), HITS, 0.2 * np.arange(1, 400))[:399]
    assert np.max(np.arange(1, 400) - np.cumsum([each.bits.size for each in decisions])) <= 100


def test_delay_counts_and_several_transmitters_stream_too():
    flow = mc.Link(mc.Channel(distance=60, flow=(0, 0, -60)), n_tx=2000, symbol_time=0.2)
    pair = [LINK, replace(LINK, channel=mc.Channel(direction=(1, 0, 0)))]
    counts = mc.Hits.from_counts(np.histogram(HITS.time, 15_000, (0, HITS.duration))[0], 0.04)
    for detector, hits in [
        (mc.LegendreMAP(flow), mc.transmit(flow, BITS[:600], seed=1, steady=True)),
        (mc.Joint(pair), mc.transmit(pair, BITS[:1200].reshape(2, -1), seed=1)),
        (mc.LegendreViterbi(LINK), counts),
    ]:
        ends = np.arange(0.13, hits.duration, 3.33)
        assert np.mean(bits_of(streamed(detector, hits, ends)) == detector.detect(hits).bits) >= 0.999


def test_a_piece_out_of_order_is_refused_and_the_stream_goes_on():
    first, second, third = pieces(HITS, [100, 200])
    stream = mc.LegendreViterbi(LINK).stream()
    decisions = [stream.feed(first), stream.feed(second)]
    for wrong, message in (first, "earlier ones reached 200 s"), (HITS, "must not overlap"):
        with pytest.raises(ValueError, match=message):
            stream.feed(wrong)
    decisions += [stream.feed(third), stream.finish()]
    assert np.array_equal(bits_of(decisions), mc.LegendreViterbi(LINK).detect(HITS).bits)
    with pytest.raises(ValueError, match="is finished"):
        stream.feed(third)


def test_a_stream_with_no_piece_has_no_bit():
    assert mc.LegendreMAP(LINK).stream().finish().bits.size == 0


def test_a_stream_warns_of_a_wrong_link():
    with pytest.warns(mc.MisfitWarning, match="does not fit"):
        streamed(mc.LegendreViterbi(replace(LINK, n_tx=400)), HITS, np.arange(10, 600, 10))


def test_the_memory_of_a_stream_does_not_grow():
    """The tail's last band reaches far back, so the tail is cut here. `benchmarks/streaming.py` keeps it."""
    stream, held = mc.LegendreViterbi(replace(LINK, cut_tail=True)).stream(check=False), []
    for turn in range(12):
        stream.feed(mc.Hits(HITS.time + 600 * turn, HITS.direction, 600 * (turn + 1)))
        held.append(len(cloudpickle.dumps(vars(stream) | {"_start": None})))  # all of its state
    assert abs(held[-1] - held[2]) < 100


def test_follow_prints_bits_while_the_pipe_is_open():
    rows = [f"{t:.9f},{x:.6f},{y:.6f},{z:.6f}\n" for t, (x, y, z) in zip(HITS.time, 5 * HITS.direction, strict=True)]
    command = [sys.executable, "-m", "mcnotebook", "detect", "-", "--follow", "--tx", "0,0,12.5", "--n-tx", "150"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        process.stdin.write("".join(["t,x,y,z\n", *rows[:10_000]]))
        process.stdin.flush()
        early = process.stdout.read(100)
        process.stdin.write("".join(rows[10_000:]))
        process.stdin.close()
        printed = np.array(list(early + process.stdout.read().strip()), int)
    assert process.returncode == 0 and np.mean(printed == mc.LegendreViterbi(LINK).detect(HITS).bits) >= 0.999
