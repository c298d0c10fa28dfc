"""What must hold for any link. Hypothesis draws the same examples in every run."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import DETECTORS
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import mcnotebook as mc

pytestmark = pytest.mark.filterwarnings("ignore:the hits land in too small a spot")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=15)
seeds = st.integers(0, 2**32)
directions = st.tuples(*[st.integers(-5, 5)] * 3).filter(any)
smooth_sensors = st.builds(
    mc.Sensor,
    efficiency=st.sampled_from([1, 0.6]),
    blur=st.sampled_from([0, 20]),
    aperture=st.sampled_from([180, 100]),
    facing=directions,
)
sensors = st.builds(replace, smooth_sensors, patches=st.none() | st.integers(1, 50))


def links(sensors=sensors):
    return st.builds(
        mc.Link,
        st.builds(mc.Channel, st.floats(7, 16), st.floats(3, 5), st.floats(50, 200), directions),
        n_tx=st.integers(30, 400),
        symbol_time=st.floats(0.15, 1),
        background=st.sampled_from([0, 0.5, 6]),
        prior=st.floats(0.2, 0.8),
        memory=st.none() | st.integers(1, 8),
        cut_tail=st.booleans(),
        sensor=st.just(mc.Sensor()) | sensors,
    )


def record(link, seed):
    return mc.transmit(link, np.random.default_rng(seed).random(80) < link.prior, seed=seed)


def assert_same_decisions(link, hits, other_link, other_hits):
    for kind in DETECTORS:
        ours, theirs = kind(link).detect(hits, check=False), kind(other_link).detect(other_hits, check=False)
        assert np.array_equal(ours.bits, theirs.bits)
        assert ours.llr is None or np.allclose(ours.llr, theirs.llr, rtol=1e-3, atol=1e-3)


@seeded
@given(links(smooth_sensors), seeds)
@pytest.mark.thorough
def test_rotating_the_scene(link, seed):
    """Without patches, whose edges do not follow a turn about the sensor's own axis."""
    hits, turn = record(link, seed), Rotation.from_quat(np.random.default_rng(seed).normal(size=4)).as_matrix()
    channel = replace(link.channel, direction=turn @ link.channel.direction)
    turned = replace(link, channel=channel, sensor=replace(link.sensor, facing=turn @ link.sensor.facing))
    assert_same_decisions(link, hits, turned, mc.Hits(hits.time, hits.direction @ turn.T, hits.duration))


@seeded
@given(links(), seeds, st.floats(-6, 3), st.floats(-4, 4))
def test_rescaling_the_units(link, seed, length_power, time_power):
    hits, old, length, time = record(link, seed), link.channel, 10**length_power, 10**time_power
    channel = mc.Channel(length * old.distance, length * old.radius, length**2 / time * old.diffusion, old.direction)
    scaled = replace(link, channel=channel, symbol_time=time * link.symbol_time)
    assert_same_decisions(link, hits, scaled, mc.Hits(time * hits.time, hits.direction, time * hits.duration))


@seeded
@given(links(), seeds)
def test_the_order_of_hits(link, seed):
    """The times are rounded, so that many are equal and sorting cannot restore the order."""
    hits = record(link, seed)
    time, order = np.floor(hits.time * 50) / 50, np.random.default_rng(seed).permutation(len(hits))
    shuffled = mc.Hits(time[order], hits.direction[order], hits.duration)
    assert_same_decisions(link, mc.Hits(time, hits.direction, hits.duration), link, shuffled)


@seeded
@given(links(), seeds, st.integers(0, 20), st.integers(1, 30), st.floats(0.01, 10))
def test_densities_integrate_to_one(link, seed, order, bins, age):
    z, rng = -np.cos(np.linspace(0, math.pi, 20_001)), np.random.default_rng(seed)
    burst, shape = mc.release(link.channel, 5000, link.taps * link.symbol_time, seed=seed), dict(order=order, bins=bins)
    densities = [mc.exact_density(link.channel, z, age), mc.exact_density(link.channel, z, age, 2 * age)]
    for library in mc.exact_library(link, **shape), mc.fit_library(link, burst, 5000, **shape):
        tap = rng.integers(link.taps)
        densities += [library.density(z, tap), library.density(z, tap, rng.integers(bins)), library.density(z, 0, 0)]
        assert np.allclose(library.bin_mass.sum(axis=1), 1)
    assert np.min(densities) >= 0 and np.allclose(np.trapezoid(densities, z), 1, rtol=0, atol=1e-5)


@seeded
@given(links(), seeds, st.booleans())
def test_save_then_load(link, seed, steady):
    hits = replace(record(link, seed), steady=steady, resolution=steady * 0.01)
    items = hits, mc.exact_library(link, order=3, bins=5), mc.fit_noise(mc.Link(), hits, bins=2)
    with tempfile.TemporaryDirectory() as folder:
        for item in items:
            mc.save(path := Path(folder, "item.npz"), item, link=link)
            back = mc.load(path)
            assert type(back) is type(item) and mc.load_link(path) == link
            assert all(np.array_equal(value, vars(back)[name]) for name, value in vars(item).items())
