"""With no library given, nobody does much better by hand; and the tail is the one that the hits really have."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import mcnotebook as mc
from mcnotebook import Channel, Link
from mcnotebook._model.tail import band_edges
from mcnotebook._trellis.streams import stream_metrics


def errors(detector, hits, bits):
    return np.count_nonzero(detector.detect(hits, check=False).bits != bits)


@pytest.mark.parametrize(
    "link",
    [
        Link(Channel(8), 15, 0.5),
        Link(Channel(5.6), 8, 0.01),
        Link(Channel(5.5), 3, 0.5, background=1),
        Link(Channel(25), 300, 1.0),
        Link(Channel(20), 40, 10.0),
    ],
    ids=range(5),
)
def test_the_default_is_as_good_as_a_deep_fine_receiver(link):
    bits = np.random.default_rng(1).integers(0, 2, 40_000)
    hits, deep = mc.transmit(link, bits, seed=2), replace(link, memory=max(48, link.taps))
    order = 80 if link.channel.distance < 6 else 20
    best = errors(mc.LegendreViterbi(deep, mc.exact_library(deep, order=order, bins=200)), hits, bits)
    assert best > 50 and errors(mc.LegendreViterbi(link), hits, bits) <= 1.1 * best  # on the same hits


def test_a_sweep_gets_the_same_receiver():
    link = Link(Channel(5.6), 8, 0.01)
    detectors = {"named": "legendre_viterbi", "built": mc.LegendreViterbi(link)}
    table = mc.sweep(link, None, detectors, max_bits=20_000, progress=False)
    assert table.errors[0] == table.errors[1] > 50


@pytest.mark.parametrize("n_tx", [2000, 10_000])
@pytest.mark.first_cases(3)
def test_packets_after_silence_arrive(viterbi, n_tx):
    link, packets = Link(n_tx=n_tx), np.random.default_rng(1).integers(0, 2, (20, 32))
    bits = np.pad(packets, ((0, 0), (200, 0)))
    found = viterbi(link).detect(mc.transmit(link, bits.ravel(), seed=2)).bits.reshape(bits.shape)
    assert (found != bits).any(axis=1).sum() <= 1


def plain_feedback_search(metric, models, state_bits):
    """Per-survivor processing, where the best survivor's oldest bits set the levels of the tails."""
    count, states, edges = len(models), 2**state_bits, [band_edges(model.taps) for model in models]
    score, paths = np.append(0, np.full(states - 1, -np.inf)), np.zeros((states, metric.cost.size))
    settled = np.zeros((count, metric.weight.size // count + 1))
    for step, (first, stop) in enumerate(pairwise(metric.start)):
        n = step // count
        ages = n - np.arange(settled.shape[1])
        levels = np.concatenate(
            [np.histogram(ages, e - 0.5, weights=s)[0] / np.diff(e) for e, s in zip(edges, settled, strict=True)]
        )
        x = np.column_stack([np.tile([0, 1], states), np.repeat(paths, 2, axis=0)])
        on, rows = x[:, : metric.cost.size], slice(first, stop)
        rate, late = np.hsplit(metric.rate[rows], [metric.cost.size])
        logs = np.log(metric.base[rows] + late @ levels + on @ rate.T).sum(axis=1)
        gamma = x[:, 0] * metric.bonus[step] - metric.span[step] * on @ metric.cost + metric.weight[step] * logs
        total = np.repeat(score, 2) + gamma
        winner = np.arange(states) + states * total.reshape(2, states).argmax(axis=0)
        score, paths = total[winner], x[winner]
        for k, model in enumerate(models):
            if (step + 1) % count == 0 and n + 1 >= model.taps:
                settled[k, n + 1 - model.taps] = paths[score.argmax(), model.taps * count - 1 - k]
    return paths[score.argmax(), : metric.weight.size][::-1].reshape(-1, count).T


@pytest.mark.parametrize("memories, state_bits", [([3], 2), ([18], 3), ([3, 5], 4)])
def test_feedback_against_its_plain_twin(memories, state_bits):
    sides = (0, 0, 1), (1, 0, 0)
    links = [
        Link(Channel(direction=side), 40, background=1, memory=m) for side, m in zip(sides, memories, strict=False)
    ]
    bits = np.random.default_rng(1).integers(0, 2, (len(links), 300)) * (np.arange(300) % 100 < 60)
    hits, joint = mc.transmit(links, bits, seed=2), mc.Joint(links, max_states=2**state_bits)
    (metric,) = stream_metrics(joint._models, mc.LegendreViterbi._metric, hits)
    expected = plain_feedback_search(metric, joint._models, state_bits)
    assert np.array_equal(joint.detect(hits).bits, expected) and (expected != bits).sum() > 20


def degraded_stream(link, bits, rate, rng):
    """Each release is released by itself, so that the ages of its hits are known."""
    ones, horizon = np.flatnonzero(bits), bits.size * link.symbol_time
    burst = mc.release(link.channel, ones.size * link.n_tx, horizon, seed=3)
    time = burst.time + link.symbol_time * rng.choice(ones, len(burst))
    kept = (rng.exponential(size=len(burst)) > rate * burst.time) & (time < horizon)
    return mc.Hits(time[kept], burst.direction[kept], horizon)


@pytest.mark.parametrize("rate", [0, 0.1, 0.5, 2])
def test_a_fitted_library_brings_its_own_tail(rate, tmp_path):
    link, rng = Link(n_tx=100), np.random.default_rng(1)
    burst = mc.release(link.channel, 10**6, 3.6, seed=2)
    alive = rng.exponential(size=len(burst)) > rate * burst.time
    mc.save(tmp_path / "own.npz", mc.fit_library(link, mc.Hits(burst.time[alive], burst.direction[alive], 3.6), 10**6))
    library, bits = mc.load(tmp_path / "own.npz"), rng.integers(0, 2, 20_000)
    hits = degraded_stream(link, bits, rate, rng)
    kept, cut = (errors(mc.LegendreViterbi(replace(link, cut_tail=cut), library), hits, bits) for cut in (False, True))
    assert kept <= 1.05 * cut
    assert mc.check(hits, link, library).fits
