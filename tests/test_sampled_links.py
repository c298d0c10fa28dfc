"""The passive sphere and tabulated responses, through every part of the package."""

import math
import pickle
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

import mcnotebook as mc
from mcnotebook._detect.catalogue import DETECTORS

FROZEN = Path(__file__).parent / "frozen"
SPHERE = mc.Passive(mc.Channel(10, 4, 120))
LINK = mc.SampledLink(SPHERE, 1000, 0.25, 0.05)
PULSE = mc.Response([0, 0.1, 0.3, 0.7], [0, 6, 2, 0])
NOISY = mc.SampledLink(PULSE, sigma=2, interval=0.03)
BITS = np.random.default_rng(0).integers(0, 2, 2400)


def plain_viterbi(link, trace, taps=8):
    """On-off keying, with independent samples. Older symbols count at their mean, and bits are decided 40 late."""
    count = round(link.symbol_time / trace.interval)
    response = getattr(link.response, "probability", link.response)
    pulse = link.n_tx * response(trace.interval * np.arange(1, 2000 * count + 1)).reshape(-1, count)
    pulse[link.taps if link.cut_tail else 2000 :] = 0
    branch = np.arange(2**taps)
    means = (branch[:, None] >> np.arange(taps) & 1) @ pulse[:taps] + link.background + link.prior * pulse[taps:].sum(0)
    readings, shifted = trace.value.reshape(-1, count), means + link.sigma**2 + 1e-12
    logs = np.log(shifted) if link.poisson else means / link.sigma**2
    costs = (means if link.poisson else means**2 / (2 * link.sigma**2)).sum(axis=1)
    costs -= (branch & 1) * math.log(link.prior / (1 - link.prior))
    score, paths, bits = np.zeros(2 ** (taps - 1)), np.zeros(2 ** (taps - 1), np.int64), []
    for row in np.maximum(readings + link.sigma**2, 0) if link.poisson else readings:
        ways = (score[branch >> 1] + logs @ row - costs).reshape(2, -1)
        best = ways.argmax(axis=0) * score.size + branch[: score.size]
        score, paths = ways.max(axis=0), paths[best >> 1] << 1 | best & 1
        bits.append(paths[score.argmax()] >> 40 & 1)
    return np.append(bits[40:], paths[score.argmax()] >> np.arange(40)[::-1] & 1)


def streamed(detector, trace, cuts, **options):
    stream, pairs = (
        detector.stream(**options),
        zip(np.split(trace.time, cuts), np.split(trace.value, cuts), strict=True),
    )
    parts = [stream.feed(mc.Trace(time, value, trace.steady)) for time, value in pairs]
    return np.concatenate([each.bits for each in [*parts, stream.finish()]])


def test_neighbouring_samples_are_correlated():
    """By 0.19 at r = 4, D = 120 and 0.05 s. The error of a correlation of 20,000 samples is 0.007."""
    link = mc.SampledLink(mc.Passive(mc.Channel(20, 4, 120)), 200, 0.05, 0.05, prior=0.999)
    counts = mc.transmit(link, np.ones(20_000), seed=1, steady=True).value
    assert abs(np.corrcoef(counts[1:], counts[:-1])[0, 1] - 0.19) < 0.03
    assert abs(counts.mean() / (200 / 0.05 * 4**3 / (3 * 120 * 20)) - 1) < 0.02  # the steady state of a point source


def test_a_seed_gives_one_trace_on_any_number_of_threads():
    one, two = (mc.transmit(LINK, BITS, seed=3, jobs=jobs) for jobs in (1, 2))
    assert np.array_equal(one.value, two.value) and not np.array_equal(one.value, mc.transmit(LINK, BITS, seed=4).value)
    assert not len(empty := mc.transmit(LINK, [])) and mc.LegendreMAP(LINK).detect(empty).bits.size == 0


@pytest.mark.parametrize(
    "link",
    [
        mc.SampledLink(mc.Passive(mc.Channel(8, 5, 20)), 200, 0.5, 0.05, background=1),  # a correlation of 0.7
        replace(NOISY, interval=0.04, sigma=4),
        replace(LINK, n_tx=400),
        replace(LINK, n_tx=400, memory=5, cut_tail=True, sigma=1),
        mc.SampledLink(mc.Passive(mc.Channel(8, 5, 80, degradation=3)), 30, 1, 0.02),  # few molecules, each seen often
        mc.SampledLink(mc.Passive(mc.Channel(flow=(30, 0, -20))), 200, 0.2, 0.02, prior=0.3),
        mc.SampledLink(PULSE, 0.7, background=0.5),
    ],
)
@pytest.mark.first_cases(2)
def test_no_more_errors_than_a_plain_viterbi_and_honest_llrs(link):
    bits = (np.random.default_rng(1).random(20_000) < link.prior).astype(int)
    trace = mc.transmit(link, bits, seed=2)
    plain, soft = np.sum(plain_viterbi(link, trace) != bits), mc.LegendreMAP(link).detect(trace)
    errors = np.sum(soft.bits != bits)
    assert 50 < max(errors, np.sum(mc.CountViterbi(link).detect(trace).bits != bits)) <= plain + math.sqrt(plain)
    assert 1 / 1.5 < expit(-np.abs(soft.llr)).sum() / errors < 1.5


@pytest.mark.parametrize("modulation", [None, "ppm4", "csk4", "ppm2", "csk8"])
@pytest.mark.first_cases(3)
def test_every_detector_decodes_a_strong_link_whole_and_as_a_stream(modulation):
    falling = mc.Response([0, 0.1, 0.2, 1.2], [0, -5e-9, -1e-10, 0])
    link = mc.SampledLink(falling, 1, 1, 0.047, sigma=1e-10, background=-2e-8, modulation=modulation)
    trace = mc.transmit(link, BITS[:600], seed=1)
    for name, kind in DETECTORS.items():
        if modulation and name in ("mmse", "adaptive_threshold"):
            with pytest.raises(ValueError, match="only on-off keying"):
                kind(link)
        elif name == "threshold" and "ppm" in str(modulation):  # a sum does not show where the pulse is
            with pytest.raises(ValueError, match="look alike"):
                kind(link)
        else:
            decided = kind(link).detect(trace, check=name == "count_viterbi").bits
            assert np.mean(decided != BITS[:600]) < (0.01 if "viterbi" in name or not modulation else 0.1), name
            assert np.array_equal(streamed(kind(link), trace, [0, 7, 7, 2500, 2501], check=False), decided), name


def test_a_stream_of_counts_keeps_its_whitening():
    trace = mc.transmit(link := replace(LINK, n_tx=300), BITS, seed=1, steady=True)
    for kind in mc.CountViterbi, mc.LegendreMAP:
        assert (
            np.mean(streamed(kind(link), trace, np.arange(3, len(trace), 97)) == kind(link).detect(trace).bits) > 0.999
        )


def test_lost_samples_gaps_and_a_late_start():
    trace, detector = mc.transmit(link := replace(LINK, n_tx=3000), BITS, seed=1), mc.LegendreMAP(link)
    kept = (np.random.default_rng(0).random(len(trace)) > 0.05) & (np.abs(trace.time - 105.01) > 5)
    with pytest.warns(mc.MisfitWarning, match="40 symbols have no sample, the first at 100 s"):
        found = detector.detect(mc.Trace(trace.time[kept], trace.value[kept]))
    assert np.abs(found.llr[400:425]).max() < 1 and np.sum((found.bits != BITS)[np.r_[:400, 450:2400]]) < 4
    late = detector.detect(mc.Trace(trace.time + 1.7e9, trace.value), start=1.7e9)
    assert np.array_equal(late.bits, BITS) and np.array_equal(detector.detect(trace, start=50).bits, BITS[200:])


def test_a_response_that_is_seen_at_once_is_a_list_of_taps():
    link = mc.SampledLink(mc.Response([0, 1, 2, 3], [5, 2, 1, 0]), 1, 1, 1, sigma=0.01)
    trace = mc.transmit(link, BITS[:50], seed=1)
    assert np.allclose(trace.value, np.convolve(BITS[:50], [5, 2, 1])[:50], atol=0.05) and trace.time[0] == 0


@pytest.mark.parametrize(
    "link, wrong, cause",
    [
        (LINK, {"n_tx": 600}, "as if n_tx were"),
        (NOISY, {"sigma": 1}, "times the variance"),
        (NOISY, {"background": -2}, "offset"),
        (NOISY, {"symbol_time": 0.21}, "."),
        (NOISY, {"sigma": 5}, "noise has only"),
        (NOISY, {"response": mc.Response([0, 0.05, 0.15, 0.35, 0.75], [0, 0, 6, 2, 0])}, "early"),
        (NOISY, {"interval": 0.01}, "apart"),
        (LINK, {"response": mc.Passive(mc.Channel(13, 4, 120))}, "."),
        (LINK, {"modulation": "ppm2"}, "."),
        (LINK, {"n_tx": 5000}, "."),
    ],
)
@pytest.mark.first_cases(3)
def test_the_check_names_a_mismatch(link, wrong, cause):
    trace = mc.transmit(link, BITS[:1000], seed=1)
    assert mc.check(trace, link).fits and mc.check(trace, link).plot().lines
    with pytest.warns(mc.MisfitWarning, match=f"does not fit the readings.*{cause}"):
        mc.CountViterbi(replace(link, **wrong)).detect(trace)


def test_a_sweep_resumes_and_takes_the_fields_of_its_link(tmp_path):
    options = {"max_bits": 3000, "progress": False, "results": tmp_path / "journal.csv", "max_states": 16}
    over, detectors = {"distance": [8, 12], "interval": [0.05, 0.125]}, ["threshold", "dfe", "count_viterbi"]
    table = mc.sweep(replace(LINK, n_tx=200), over, detectors, predict=True, **options)
    assert table.equals(mc.sweep(replace(LINK, n_tx=200), over, detectors, predict=True, **options))
    best = table[table.detector == "count_viterbi"].ber.to_numpy()
    assert best[0] < best[1] < best[3] and table.predicted.isna().all()
    table = mc.sweep(NOISY, {"assumed_n_tx": [1, 3], "modulation": ["ook", "csk4"]}, "legendre_map", **options)
    assert table.ber[0] < table.ber[1] and table.ber[0] < table.ber[2]
    assert pickle.loads(pickle.dumps(NOISY)) == NOISY
    with pytest.raises(ValueError, match="unknown field 'distance'"):
        mc.sweep(NOISY, {"distance": [8]})


def test_the_information_rate_is_that_of_a_binary_gaussian_channel():
    """With one tap, and levels two deviations apart, it is 0.486 bits."""
    link = mc.SampledLink(mc.Response([0, 1, 2], [0, 2, 0]), 1, 1, 1, sigma=1)
    found = mc.information_rate(link, symbols=20_000)
    assert abs(found.rate - 0.486) < 4 * found.error < 0.04
    assert 0.3 < mc.information_rate(replace(LINK, n_tx=300), symbols=2000).rate < 0.9


def test_a_learned_response_is_saved_and_predicts_the_link(tmp_path):
    truth = mc.SampledLink(mc.Response([0, 0.5, 1.5, 4], [0, -6, -2, 0]), 1, 1, 0.0625, sigma=4, background=50)
    found = mc.train(mc.transmit(truth, BITS[:600], seed=1), BITS[:60], 1, 600)
    mc.save(tmp_path / "response.npz", found.response, link=found.link)
    assert (
        mc.load(tmp_path / "response.npz") == found.response and mc.load_link(tmp_path / "response.npz") == found.link
    )
    options = {"over": {"symbol_time": [0.4]}, "detectors": "count_viterbi", "max_bits": 10_000, "progress": False}
    assert 0.5 < mc.sweep(found.link, **options).ber[0] / mc.sweep(truth, **options).ber[0] < 2


@pytest.mark.parametrize("name", ["trace", "response"])
def test_frozen_files_open_whole_and_are_what_we_write(tmp_path, name):
    item, link = mc.load(path := FROZEN / f"{name}_v4.npz"), mc.load_link(path)
    assert link == (replace(LINK, modulation="csk4") if name == "trace" else NOISY)
    with np.load(path) as old:
        mc.save(tmp_path / "new.npz", item, link=link, bits=old.get("bits"))
        with np.load(tmp_path / "new.npz") as new:
            assert old["version"] == 4 and set(new) == set(old) and all(np.array_equal(new[k], old[k]) for k in old)


TRACE, HITS = mc.Trace([0.1, 0.2], [1, -1]), mc.Hits([], None, 1)


@pytest.mark.parametrize(
    "mistake, cause",
    [
        (lambda: mc.Response([0, 1, 2], [0, np.nan, 0]), "row 1 .* NaN"),
        (lambda: mc.SampledLink(lambda t: np.sin(t) * np.exp(-t)), "negative mean"),
        (lambda: mc.SampledLink(mc.Response([0, 1, 2], [0, 3, 1])), "cut off while it is still large"),
        (lambda: mc.SampledLink(lambda t: 1 / (1 + t)), "cut off"),
        (lambda: mc.SampledLink(mc.Channel()), "Passive"),
        (lambda: mc.SampledLink(SPHERE, interval=0.3), "longer than the symbol_time"),
        (lambda: mc.SampledLink(SPHERE, modulation="ssk4"), "SSK needs an absorbing sphere"),
        (lambda: mc.Passive(mc.Channel(absorption=5)), "absorbs nothing"),
        (lambda: mc.transmit([LINK, LINK], [[1], [0]]), "SampledLink"),
        (lambda: mc.transmit(LINK, [1], simulator=mc.Brownian()), "own simulator"),
        (lambda: mc.Threshold(LINK).detect(TRACE), "cannot be negative"),
        (lambda: mc.Threshold(LINK).detect(HITS), "must be a Trace"),
        (lambda: mc.Threshold(mc.Link()).detect(TRACE), "go with a SampledLink"),
        (lambda: mc.Threshold(LINK, tau="best"), "single hits"),
        (lambda: mc.Threshold(LINK, others=[mc.Link()]), "one transmitter"),
        (lambda: mc.CountViterbi(LINK, mc.exact_library(mc.Link())), "only its response"),
        (lambda: mc.predict(LINK), "single hits"),
        (lambda: mc.Joint([LINK]), "single hits"),
        (lambda: mc.exact_library(LINK), "single hits"),
        (lambda: mc.locate(HITS, LINK), "single hits"),
        (lambda: mc.track(HITS, LINK), "single hits"),
        (lambda: mc.find_preamble(HITS, LINK, [1, 0] * 10), "single hits"),
        (lambda: mc.features(HITS, LINK), "single hits"),
        (lambda: mc.explore(LINK), "single hits"),
        (lambda: mc.read_hits(FROZEN / "trace_v4.npz"), "Trace"),
    ],
)
def test_what_does_not_apply_is_refused(mistake, cause):
    with warnings.catch_warnings(action="error"), pytest.raises((ValueError, TypeError, UserWarning), match=cause):
        mistake()
