"""Degradation, flow, partial absorption, and a Tx with size and duration: the law, the walk, and all that uses them."""

import math
import pickle
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcnotebook as mc
from mcnotebook.__main__ import run
from mcnotebook._model.view import SensorView
from mcnotebook._physics.patches import Patches

DATA = Path(__file__).parent / "data"
WALK = mc.Brownian(step=2e-4, bridge=True)
ALL_EXACT = mc.Channel(degradation=1, absorption=100, tx_radius=4, release_time=0.1)
ACROSS = mc.Channel(direction=(1, 2, 2), flow=(30, -30, -10), degradation=0.3)


def reference():
    table = pd.read_csv(DATA / "real_channels.csv")
    for values, rows in table.groupby(list(table.columns[:10]), sort=False):
        fields = dict(zip(table.columns[:7], values, strict=False))
        yield mc.Channel(**fields, flow=values[7:]), rows


def features(direction):
    return np.column_stack([np.polynomial.legendre.legvander(direction[:, 2], 4)[:, 1:], direction[:, :2]])


@pytest.mark.parametrize("channel, rows", [*reference()])
def test_the_law_gives_the_reference(channel, rows):
    chance = channel.hit_probability(rows.stop) - channel.hit_probability(rows.start)
    moments = mc.exact_moments(channel, rows.start, rows.stop, order=60)
    assert np.allclose(chance, rows.probability, rtol=1e-6, atol=0)
    assert np.allclose(moments[:, 1:5], rows[["P1", "P2", "P3", "P4"]], rtol=0, atol=1e-6)
    (((places,), weights),) = Patches(1, math.pi, (0, 0, 1)).nodes(40)
    density = (2 * np.arange(61) + 1) * moments @ SensorView(mc.Link(channel), 60).basis(places)
    assert np.allclose(density * weights @ places[:, :2], rows[["mean_x", "mean_y"]], rtol=0, atol=1e-6)


@pytest.mark.parametrize("simulator", [mc.Exact(), WALK])
@pytest.mark.parametrize("channel, rows", [*reference()])
def test_both_simulators_give_the_reference(channel, rows, simulator):
    """Some 500 comparisons in all, so 4.5 standard errors."""
    count = 400_000
    hits = mc.release(channel, count, 0.6, seed=1, simulator=simulator)
    for row in rows.itertuples():
        seen = features(hits.direction[(hits.time >= row.start) & (hits.time < row.stop)])
        assert stats.binomtest(len(seen), count, row.probability).pvalue > 1e-5
        if len(seen) > 300:
            assert (np.abs(seen.mean(axis=0) - row[-6:]) < 4.5 * stats.sem(seen)).all()


FAR = [
    (mc.Channel(0.9, 0.5, 1000, (1, 0, 0), degradation=3e4, absorption=5e3, tx_radius=0.3, release_time=2e-5), 3e-7),
    (mc.Channel(400, 100, 10, (1, 1, 0), flow=(-1.2, -1.5, 0.3), release_time=200), 2.0),
    (mc.Channel(5.2, 5, 79.4, flow=(100, 0, 250)), 1e-4),
    (mc.Channel(40, 2, 300, tx_radius=37.5, absorption=20), 1e-4),
    (mc.Channel(8, 5, 79.4, absorption=0.5, release_time=30), 1e-3),
]


@pytest.mark.parametrize("channel, step", FAR)
@pytest.mark.first_cases(2)
def test_the_walk_and_the_law_agree_far_from_the_letter(channel, step):
    count, edges = (
        int(30_000 / channel.hit_probability(np.inf)),
        [0, *map(channel._distribution.age_by, (0.05, 0.3, 0.6, 0.9))],
    )

    def table(channel, simulator):
        hits = mc.release(channel, count, edges[-1], seed=2, simulator=simulator)
        return np.histogramdd((hits.time, *hits.direction.T), [edges, *[[-1, -0.3, 0.3, 0.8, 1]] * 3])[0]

    def same(one, other):
        both = np.array([np.append(each, count - each.sum()) for each in (one, other)])
        return stats.chi2_contingency(both[:, both.sum(axis=0) >= 20]).pvalue

    walked = table(channel, mc.Brownian(step, bridge=True))
    expected = count * np.diff(channel.hit_probability(edges))
    assert (np.abs(walked.sum(axis=(1, 2, 3)) - expected) < 4 * np.sqrt(expected)).all()
    assert same(walked, table(channel, mc.Exact())) > 1e-3
    assert same(walked, table(replace(channel, diffusion=1.3 * channel.diffusion), mc.Exact())) < 1e-6


@pytest.mark.parametrize("seed", range(40))
def test_no_channel_gives_noise(seed):
    """The windows must add up to the transform at s = 0, and every moment must be one of a distribution."""
    rng = np.random.default_rng(seed)
    radius, diffusion, gap = 10 ** rng.uniform([-1, -1, -2], [3, 4, 1.7])
    pace, some = diffusion / radius, rng.random(4) < 0.6
    fields = {
        "degradation": some[0] * 10 ** rng.uniform(-9, 1) * pace / radius / max(gap, 1) ** 2,
        "release_time": some[1] * 10 ** rng.uniform(-9, 4) * radius / pace,
    }
    if seed % 2:
        way = rng.normal(size=3) * [1 / (1 + gap), 0.1, 1] * [1, 1 / (1 + gap), 1]
        way[2] = -abs(way[2]) if gap > 0.3 else way[2]
        fields["flow"] = way / np.linalg.norm(way) * pace * min(10 ** rng.uniform(-3, 3), 20 / max(gap, 1) ** 0.5)
    else:
        fields["absorption"] = 10 ** rng.uniform(-1.5, 5) * pace if some[2] else None
        fields["tx_radius"] = some[3] * rng.uniform(0, 0.89) * gap * radius
    channel = mc.Channel(radius * (1 + gap), radius, diffusion, **fields)
    edges = np.array([0, *np.geomspace(1e-12, 1e12, 200) * radius / pace, np.inf])
    chance, moments = channel._distribution.windows(edges, 12)
    assert math.isclose(chance.sum(), channel.hit_probability(np.inf), rel_tol=1e-6) and (chance >= 0).all()
    assert (np.abs(moments) < 1 + 1e-6).all() and (np.abs(mc.exact_moments(channel, edges)) < 1 + 1e-6).all()
    assert np.allclose(chance.cumsum(), channel.hit_probability(edges[1:]), rtol=1e-6, atol=1e-200)


def test_the_density_is_that_of_the_hits():
    z = mc.release(ACROSS, 10**6, 0.3, seed=3, simulator=WALK).direction @ ACROSS.direction
    grid = np.linspace(-1, 1, 4001)
    density = mc.exact_density(ACROSS, (grid[1:] + grid[:-1]) / 2, 0, 0.3)
    assert stats.kstest(z, lambda x: np.interp(x, grid[1:], density.cumsum() / 2000)).pvalue > 1e-3


SAMPLES = [
    ("degrading", 300, 0.25, {"degradation": 2}, "--degradation 2"),
    ("flowing", 150, 0.3, {"flow": (20, 0, -10), "degradation": 0.3}, "--flow 20,0,-10 --degradation 0.3"),
    ("sticky", 300, 0.6, {"absorption": 50, "degradation": 0.2}, "--absorption 50 --degradation 0.2"),
]


@pytest.mark.parametrize("name, n_tx, symbol_time, fields, flags", SAMPLES)
@pytest.mark.first_cases(1)
def test_smoldyn(name, n_tx, symbol_time, fields, flags, capsys):
    path, sent = DATA / f"real/smoldyn_{name}.txt", (DATA / f"real/smoldyn_{name}_bits.txt").read_text().strip()
    hits, link = mc.read_hits(path, duration=len(sent) * symbol_time), mc.Link(mc.Channel(**fields), n_tx, symbol_time)
    assert "".join(map(str, mc.LegendreViterbi(link).detect(hits).bits)) == sent and mc.check(hits, link).fits
    with pytest.warns(mc.MisfitWarning):
        mc.LegendreViterbi(replace(link, channel=mc.Channel())).detect(hits)
    line = f"--n-tx {n_tx} --symbol-time {symbol_time} --symbols {len(sent)} {flags}"
    for place in "0,0,12.5", "auto":
        assert run(["detect", str(path), "--tx", place, *line.split()]) == 0
        out, messages = capsys.readouterr()
        assert out.strip() == sent and "warning" not in messages and flags.split(" --")[0] in messages


@pytest.mark.parametrize(
    "link",
    [
        mc.Link(ACROSS, 60, 0.15, background=3),
        mc.Link(ALL_EXACT, 200, 0.2),
        mc.Link(mc.Channel(flow=(60, 0, -60)), 40, 0.06, background=4, sensor=mc.Sensor(blur=20)),
    ],
)
@pytest.mark.first_cases(1)
def test_the_llrs_claim_the_error_rate(link):
    bits = np.random.default_rng(1).integers(0, 2, 30_000)
    hits = mc.transmit(link, bits, seed=2, simulator=mc.Brownian(1e-3, bridge=True))
    decision = mc.LegendreMAP(link).detect(hits)
    errors = (decision.bits != bits).sum()
    assert errors > 900 and abs((1 / (1 + np.exp(np.abs(decision.llr)))).sum() / errors - 1) < 0.15


@pytest.mark.parametrize("channel", [ACROSS, ALL_EXACT])
@pytest.mark.first_cases(4)
def test_every_detector_sensor_and_start(kind, channel):
    bits = np.random.default_rng(1).integers(0, 2, 600)
    for sensor, steady in (mc.Sensor(), True), (mc.Sensor(patches=12, blur=10, aperture=130, efficiency=0.8), False):
        link = mc.Link(channel, 3000, 1.0, background=2, sensor=sensor)
        assert (kind(link).detect(mc.transmit(link, bits, seed=2, steady=steady)).bits == bits).all()


@pytest.mark.parametrize("channel", [mc.Channel(absorption=5, release_time=3), mc.Channel(flow=(2, 0, 0))])
def test_a_steady_stream_has_all_its_hits(channel):
    link = mc.Link(channel, 100_000, prior=1 - 1e-9, memory=2)
    hits, expected = mc.transmit(link, np.ones(20), seed=1, steady=True), 2e6 * channel.hit_probability(np.inf)
    assert abs(len(hits) - expected) < 4 * math.sqrt(expected)
    assert abs(hits.direction[:, 2].mean() - mc.exact_moments(channel, 0, np.inf)[1]) < 4 / math.sqrt(expected)


def test_several_transmitters_in_one_flow():
    links = [mc.Link(mc.Channel(direction=side, flow=(-25, 0, -15)), 300, 0.3) for side in [(0, 0, 1), (1, 0, 0)]]
    bits = np.random.default_rng(1).integers(0, 2, (2, 2000))
    hits = mc.transmit(links, bits, seed=1, simulator=WALK)
    assert np.mean(mc.Joint(links).detect(hits).bits != bits) < 0.003
    with pytest.raises(ValueError, match=r"differ in channel\.flow"):
        mc.Joint([links[0], mc.Link(n_tx=300, symbol_time=0.3)])


@pytest.mark.parametrize("channel", [ACROSS, ALL_EXACT, mc.Channel(9, direction=(0, 1, 0), flow=(120, -60, 0))])
@pytest.mark.first_cases(1)
def test_locate(channel):
    hits = mc.transmit(mc.Link(channel, 200), np.random.default_rng(1).integers(0, 2, 1000), seed=1)
    found = mc.locate(hits, mc.Link(replace(channel, distance=15, direction=(-1, 0.1, 0.3))))
    assert abs(found.channel.distance - channel.distance) < 4 * found.distance_error < 1
    assert math.degrees(math.acos(np.dot(found.channel.direction, channel.direction))) < 3 * found.direction_error < 3


@pytest.mark.parametrize(
    "fields, word",
    [({"degradation": 2}, "degradation"), ({"flow": (20, 0, -10)}, "flow"), ({"absorption": 30}, "absorption")],
)
@pytest.mark.first_cases(1)
def test_the_check_names_the_effect(fields, word):
    hits = mc.transmit(mc.Link(mc.Channel(**fields), 300), np.random.default_rng(1).integers(0, 2, 2000), seed=1)
    assert word in " ".join(mc.check(hits, mc.Link(n_tx=300)).problems)


def test_sweeps_vary_and_assume(tmp_path):
    study = dict(detectors="legendre_viterbi", max_bits=5000, progress=False, results=tmp_path / "study.csv")
    table = mc.sweep(mc.Link(), {"assumed_degradation": [0, 2]}, degradation=2, **study)
    assert table.ber[0] > 2 * table.ber[1]
    table = mc.sweep(mc.Link(), {"flow": [[0, 0, -30], (0, 0, 30)]}, **study)
    assert table.ber[0] < table.ber[1] and table.equals(mc.sweep(mc.Link(), {"flow": [*table.flow]}, **study))


@pytest.mark.parametrize("fields", [{"absorption": 30}, {"tx_radius": 4}, {"flow": (100, 0, -400)}])
@pytest.mark.first_cases(1)
def test_beyond_the_law_the_named_way_works(fields):
    link = mc.Link(mc.Channel(**{"flow": (20, 0, -20)} | fields), 300, 0.3)
    bits = np.random.default_rng(1).integers(0, 2, 2000)
    hits = mc.transmit(link, bits, seed=1, simulator=WALK)
    for refused in (
        lambda: mc.transmit(link, bits),
        lambda: mc.LegendreMAP(link),
        lambda: mc.exact_moments(link.channel, 0.1),
        lambda: link.tap_probabilities,
        lambda: mc.check(hits, link),
        lambda: mc.locate(hits, link),
        lambda: mc.sweep(link, simulator="brownian"),
        lambda: mc.sweep(link, library="fitted"),
    ):
        with pytest.raises(ValueError, match=r"exact distribution .*Brownian.*fitted"):
            refused()
    burst = mc.release(link.channel, 10**6, link.taps * link.symbol_time, seed=2, simulator=WALK)
    library = mc.fit_library(link, burst, 10**6, bins=20)
    assert np.mean(mc.LegendreViterbi(link, library).detect(hits).bits != bits) < 0.003
    way = dict(simulator="brownian", bridge=True, library="fitted", released=200_000, bins=10)
    assert mc.sweep(link, None, "legendre_viterbi", max_bits=2000, progress=False, **way).ber[0] < 0.003


@pytest.mark.parametrize(
    "fields, cause",
    [
        ({"degradation": -1}, "degradation"),
        ({"degradation": math.nan}, "degradation"),
        ({"degradation": 1e5}, "degradation destroys"),
        ({"absorption": 0}, "absorption"),
        ({"absorption": "fast"}, "absorption"),
        ({"absorption": 1e-9}, "absorption is so slow"),
        ({"flow": 10}, "flow must be three"),
        ({"flow": (0, 0, math.inf)}, "flow must be three"),
        ({"flow": (0, 0, 1e4)}, "flow carries nearly everything away"),
        ({"distance": 100, "flow": (100, 0, 0)}, "flow carries nearly everything away"),
        ({"tx_radius": 7.5}, "overlaps"),
        ({"release_time": -0.1}, "release_time"),
    ],
)
def test_impossible_values(fields, cause):
    with pytest.raises(ValueError, match=cause):
        mc.Channel(**fields)


def test_a_library_must_be_of_the_same_channel():
    with pytest.raises(ValueError, match="its degradation is 0, the link's 2"):
        mc.LegendreLRT(mc.Link(mc.Channel(degradation=2), memory=4), mc.exact_library(mc.Link(memory=4)))
    turned = mc.Link(mc.Channel(direction=(1, 0, 0), flow=(-5, 9, 0)))
    with warnings.catch_warnings(action="error"):
        assert mc.LegendreLRT(turned, mc.exact_library(mc.Link(mc.Channel(flow=(9, 0, -5))))).link == turned


def test_a_channel_is_a_value():
    assert mc.Channel(absorption=math.inf, flow=[0, -0.0, 0]) == mc.Channel()
    for channel in ACROSS, ALL_EXACT, mc.Channel():
        assert pickle.loads(pickle.dumps(channel)) == channel == eval(repr(channel), {"Channel": mc.Channel})


@pytest.mark.parametrize("flow", [(0, 0, -60), (0, 0, 25), (50, 0, -30)])
def test_leaps_in_a_flow_are_the_walk_step_by_step(flow):
    """At a coarse step, which the bridged walk must be told from."""
    channel, step, steps, count = mc.Channel(7, flow=flow), 4e-3, 60, 60_000
    rng, place, ends = np.random.default_rng(1), np.tile([0.0, 0, 7], (count, 1)), []
    for number in range(steps):
        place += rng.normal(np.multiply(flow, step), math.sqrt(2 * 79.4 * step), place.shape)
        inside = (size := np.linalg.norm(place, axis=1)) < 5
        ends.append(np.column_stack([np.full(inside.sum(), (number + 0.5) * step), place[inside] / size[inside, None]]))
        place = place[~inside]

    def cells(rows):
        edges = [step * np.array([0, 1, 2, 4, 8, 20, steps]), [-1, -0.1, 0.2, 1], [-1, 1], [-1, 0.7, 0.95, 1]]
        return np.append(np.histogramdd(rows, edges)[0], count - len(rows))

    for bridge in False, True:
        hits = mc.release(channel, count, steps * step, seed=2, simulator=mc.Brownian(step, bridge))
        both = np.array([cells(np.vstack(ends)), cells(np.column_stack([hits.time, hits.direction]))])
        p_value = stats.chi2_contingency(both[:, both.sum(axis=0) >= 20]).pvalue
        assert p_value < 1e-20 if bridge else p_value > 1e-3
