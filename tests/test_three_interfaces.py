"""A new impulse response, clock or modulation is one new class. Each test brings one that the package does not have."""

import math
from dataclasses import dataclass

import numpy as np

import mcnotebook as mc
from mcnotebook._physics.clock import Clock
from mcnotebook._physics.modulation import Modulation, Release
from mcnotebook._physics.response import ImpulseResponse

BITS = np.random.default_rng(1).integers(0, 2, 1000)


class Exponential(ImpulseResponse):
    """A third of the molecules land, anywhere, after 0.3 s on average."""

    ever, rise = 1 / 3, 0.3

    def arrived(self, time):
        return -self.ever * np.expm1(-time / self.rise)

    def age_by(self, share):
        return -self.rise * math.log1p(-share)

    def windows(self, edges, order):
        probability = np.diff(self.arrived(edges))
        return probability, np.ones_like(probability)[..., None] * np.eye(order + 1)[0]


def test_the_detectors_and_the_check_need_only_an_impulse_response():
    class Other(mc.Channel):
        _distribution = Exponential()

    rng = np.random.default_rng(2)
    releases = np.repeat(0.2 * np.arange(BITS.size), rng.binomial(600 * BITS, 1 / 3))
    time = releases + rng.exponential(0.3, releases.size)
    points = rng.normal(size=(np.count_nonzero(time < 200), 3))
    hits = mc.Hits(time[time < 200], points / np.linalg.norm(points, axis=1, keepdims=True), 200)
    link = mc.Link(Other(), n_tx=600)
    assert mc.check(hits, link).fits and not mc.check(hits, mc.Link(n_tx=600)).fits
    assert np.mean(mc.LegendreViterbi(link).detect(hits).bits != BITS) < 0.01


@dataclass(frozen=True)
class Late(Clock):
    symbol_time: float
    start: float = 0.73

    def position(self, time):
        return (time - self.start) / self.symbol_time

    def time(self, position):
        return self.start + position * self.symbol_time


def test_the_simulator_and_the_detectors_follow_the_clock():
    class LateLink(mc.Link):
        _clock = property(lambda self: Late(self.symbol_time))

    late, steady = LateLink(n_tx=300), mc.Link(n_tx=300)
    shifted, hits = (mc.transmit(link, BITS, seed=3) for link in (late, steady))
    assert np.allclose(shifted.time, hits.time + 0.73)
    for kind in mc.LegendreLRT, mc.CountDFE, mc.LegendreViterbi:
        expected = kind(steady).detect(hits, check=False).bits
        assert np.array_equal(kind(late).detect(shifted, check=False).bits, expected)


def test_the_simulator_follows_the_modulation():
    class TwoSidesTwoTimes(Modulation):
        table = [(0.25, [Release(400, delay, (side, 0, 0))]) for side in (1, -1) for delay in (0, 0.5)]

    class Keyed(mc.Link):
        _modulation = TwoSidesTwoTimes()

    hits = mc.transmit(Keyed(mc.Channel(7), symbol_time=2), BITS, seed=4, steady=True)
    half = hits.time.astype(int)
    late = np.bincount(half).reshape(-1, 2).argmax(axis=1)
    left = np.bincount(half // 2, hits.direction[:, 0]) < 0
    assert hits.duration == 1000 and np.array_equal(np.column_stack([left, left ^ late]).ravel(), BITS)
