"""CSK, PPM, SSK and tables of releases, through every part of the package."""

import math
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from test_streaming import bits_of, streamed

import mcnotebook as mc

BITS = np.random.default_rng(0).integers(0, 2, 2400)
MIXED = mc.ReleaseTable([[(0.3,)], [(1, 0, (1, 0, 0))], [(0.5, 0, (1, 0, 0)), (1, 0.4)], [(1,)]])
SSK = mc.Link(n_tx=100, symbol_time=0.4, modulation="ssk4")
HITS = mc.transmit(SSK, BITS, seed=1)


@pytest.mark.parametrize(
    "modulation, n_tx, symbol_time, ser, ber",
    [
        (mc.SSK(4), 50, 0.4, 0.0569, 0.0324),
        ("csk4", 100, 0.4, 0.3367, 0.1763),
        ("ppm4", 50, 0.4, 0.3350, 0.2018),
        ("ppm2", 25, 0.2, 0.3311, 0.3311),
        ("ssk2", 25, 0.2, 0.1525, 0.1525),
        (mc.SSK(4, spread=30), 50, 0.4, 0.2688, 0.1517),
        ("ssk8", 75, 0.6, 0.0997, 0.0343),
    ],
)
@pytest.mark.first_cases(3)
def test_error_rates_match_an_independent_prototype(modulation, n_tx, symbol_time, ser, ber):
    """The prototype sent twice as many symbols or more. Four errors, for wrong symbols in bursts of two."""
    link = mc.Link(n_tx=n_tx, symbol_time=symbol_time, memory=12, cut_tail=True, modulation=modulation)
    options = {"max_bits": 30_000 * link.bits_per_symbol, "max_states": 64, "progress": False}
    (row,) = mc.sweep(link, detectors="legendre_viterbi", **options).itertuples()
    assert max(abs(row.ser / ser - 1), abs(row.ber / ber - 1)) < 4 * math.sqrt(1.5 * 2 / (30_000 * ser))


@pytest.mark.parametrize("modulation", ["csk4", "ppm4", "ssk4", "ssk16", MIXED, "csk8", "ppm16"], ids=str)
@pytest.mark.first_cases(3)
def test_a_strong_link_is_decoded_by_every_detector_that_can(modulation):
    link = mc.Link(mc.Channel(7), 3000, 1.0, 2, modulation=modulation)
    hits = mc.transmit(link, BITS[:240], seed=1)
    kinds = [mc.LegendreViterbi, mc.LegendreMAP, mc.LegendreDFE, mc.HybridViterbi, mc.LegendreLRT]
    kinds += [mc.LargestCount] * (modulation != MIXED) + [mc.CountViterbi, mc.CountDFE] * ("csk" in str(modulation))
    for kind in kinds:
        decision = kind(link).detect(hits, check=kind is mc.LegendreViterbi)
        assert np.mean(decision.bits != BITS[:240]) < (0.01 if kind in kinds[:3] else 0.1), kind
        assert decision.llr is None or np.array_equal(decision.llr > 0, decision.bits)


def test_streams_gaps_preambles_and_tracking():
    for kind in mc.LegendreViterbi, mc.LegendreMAP, mc.LegendreLRT, mc.LargestCount:
        decisions = streamed(kind(SSK), HITS, np.arange(0.3, 400, 3.7))
        assert np.mean(bits_of(decisions) == kind(SSK).detect(HITS, check=False).bits) >= 0.999
    kept = np.abs(HITS.time - 50) > 10
    with pytest.warns(mc.MisfitWarning, match="dropout"):
        erased = mc.LegendreMAP(SSK).detect(mc.Hits(HITS.time[kept], HITS.direction[kept], HITS.duration))
    assert np.abs(erased.llr[204:280]).max() < 0.1 and np.mean(erased.bits[304:] != BITS[304:]) < 0.02
    late = mc.transmit(SSK, BITS, seed=1, times=7.1 + 0.4 * np.arange(1200))
    assert abs(start := mc.find_preamble(late, SSK, BITS[:40]) - 7.1) < 0.02
    assert np.mean(mc.LegendreViterbi(SSK).detect(late, start=7.1 + start).bits[:2400] != BITS) < 0.02
    drifting = mc.transmit(SSK, BITS, seed=1, times=0.4 * (np.arange(1200) + 0.4 * np.sin(np.arange(1200) / 150)))
    assert np.mean(mc.LegendreViterbi(SSK).detect(mc.track(drifting, SSK).hits).bits[:2390] != BITS[:2390]) < 0.02


@pytest.mark.parametrize(
    "true, assumed",
    [("ssk4", {"n_tx": 150}), ("ssk4", {"modulation": "ppm4"}), ("ssk4", {"modulation": mc.SSK(4, spread=50)})]
    + [("csk4", {"n_tx": 700}), ("ppm4", {"symbol_time": 0.41}), ("ook", {"modulation": "ssk2"})],
)
@pytest.mark.first_cases(2)
def test_the_check_rejects_a_wrong_link(true, assumed):
    link = replace(SSK, n_tx=1000 if true == "csk4" else 100, modulation=true)
    hits = mc.transmit(link, BITS, seed=1)
    assert mc.check(hits, link).fits and mc.check(hits, replace(link, **assumed)).fits is False


def test_a_travel_delay():
    link = mc.Link(mc.Channel(60, flow=(0, 0, -200)), 2000, 0.25, modulation="ppm4")
    hits = mc.transmit(link, BITS[:600], seed=1)
    for kind in mc.LegendreViterbi, mc.LegendreMAP, mc.LargestCount:
        assert np.mean(bits_of(streamed(kind(link), hits, np.arange(1, 70))) != BITS[:600]) < 0.02


def test_information_rates():
    two_levels, on_off = (mc.information_rate(mc.Link(modulation=name), symbols=10_000) for name in ("csk2", "ook"))
    assert abs(two_levels.rate - on_off.rate) < 4 * math.hypot(two_levels.error, on_off.error)
    counts, places = (mc.information_rate(SSK, using, 2000).rate for using in ("counts", "places"))
    assert counts < 1e-3 and 1.8 < places < 2


def test_a_fair_sweep_resumes_with_its_symbol_errors(tmp_path):
    def table():
        over, fixed = {"modulation": ["ook", "csk4", mc.SSK(4)]}, {"bit_rate": 5, "molecules_per_bit": 25}
        options = {"max_bits": 3001, "results": tmp_path / "journal.csv", "progress": False, "predict": True}
        return mc.sweep(mc.Link(), over, "largest_count", spread=60, **fixed, **options)

    first = table()
    assert first.equals(table()) and first.ser[0] == first.ber[0] and (first.ber[1:] < first.ser[1:]).all()
    assert (first.ser <= 2 * first.ber).all() and mc.plot_ber(first).lines
    direct = mc.sweep(replace(SSK, n_tx=50, modulation=mc.SSK(4, spread=60)), None, "largest_count", max_bits=3001)
    assert direct.errors[0] == first.errors[2]


@pytest.mark.parametrize("modulation", ["csk4", "ppm8", mc.SSK(4, spread=30), mc.SSK([(1, 2, 3), (0, 1, 0)]), MIXED])
def test_a_link_is_stored_with_its_modulation(modulation, tmp_path):
    mc.save(tmp_path / "hits.npz", HITS, link=(link := replace(SSK, modulation=modulation)))
    assert mc.load_link(tmp_path / "hits.npz") == link == pickle.loads(pickle.dumps(link))


def test_the_frozen_sample_of_version_3():
    path = Path(__file__).parent / "frozen" / "hits_v3.npz"
    link = mc.Link(n_tx=400, symbol_time=0.4, modulation=mc.SSK(4, spread=60))
    assert np.load(path)["version"] == 3 and mc.load_link(path) == link
    assert mc.LegendreViterbi(link).detect(mc.load(path)).bits.tolist() == [1, 0, 0, 1, 1, 1]


def test_the_commands(detect, tmp_path):
    flags = "--modulation ssk4 --spread 60 --n-tx 300 --symbol-time 0.4"
    for name, told in ("hits.npz", ""), ("hits.csv", f"{flags} --tx 0,0,12.5"):
        sent = detect(f"--random 400 {flags} --seed 1 --out '{tmp_path / name}'", command="simulate")[0]
        (tmp_path / "sent.txt").write_text(sent)
        bits, said = detect(f"'{tmp_path / name}' {told} --truth '{tmp_path}/sent.txt' --llr '{tmp_path}/llr.csv'")
        assert bits == sent and "0 errors in 400 bits" in said
    assert "fits" in detect(f"'{tmp_path}/hits.npz'", command="check")[0]
    assert ",ser," in detect("--over modulation=ook,ppm2 --detector legendre --max-bits 500", command="sweep")[0]
    assert "whole symbols" in detect(f"--random 3 {flags} --out '{tmp_path}/odd.npz'", 2, "simulate")[1]
    for line, command in (f"'{tmp_path}/hits.csv' {flags} --auto", "detect"), (flags, "predict"):
        assert "only on-off keying" in detect(line, 2, command)[1]
    assert "--spread needs" in detect("--spread 30", 2, "predict")[1]


@pytest.mark.thorough
def test_the_explorer_leaves_out_the_counting_detectors():
    assert len(mc.explore(SSK).picture.value) > 10_000


@pytest.mark.parametrize(
    "mistake, message",
    [
        (lambda: mc.transmit(SSK, [1, 0, 1]), "do not fill whole symbols"),
        (lambda: mc.CSK(3), "2, 4, 8 or 16"),
        (lambda: mc.Link(modulation="ppm32"), "2, 4, 8 or 16"),
        (lambda: mc.Link(modulation="qam4"), "must be ook"),
        (lambda: mc.SSK([(1, 0, 0), (2, 0, 0)]), "coincide"),
        (lambda: mc.SSK(4, spread=0), "coincide"),
        (lambda: mc.Link(n_tx=2, modulation="csk4"), "release the same"),
        (lambda: mc.ReleaseTable([[], [(100, 0)]]), "at most 1"),
        (lambda: mc.ReleaseTable([[], [(1, 1.5)]]), "below 1"),
        (lambda: mc.Threshold(SSK), "only counts cannot tell"),
        (lambda: mc.CountViterbi(SSK), "only counts cannot tell"),
        (lambda: mc.CountDFE(SSK).detect(HITS), "only counts cannot tell"),
        (lambda: mc.LegendreMAP(SSK).detect(mc.Hits(HITS.time, None, HITS.duration)), "needs the positions"),
        (lambda: mc.LegendreViterbi(SSK, max_states=2), "at least 4"),
        (lambda: mc.LegendreViterbi(replace(SSK, memory=30), max_states=None), "smaller max_states"),
        (lambda: mc.LargestCount(replace(SSK, modulation=MIXED)).detect(HITS), "one release for each value"),
        (lambda: mc.LegendreLRT(SSK, tau="best"), "only on-off"),
        (lambda: mc.LinearMMSE(SSK), "only on-off"),
        (lambda: mc.Joint([SSK, SSK]), "only on-off"),
        (lambda: mc.LegendreViterbi(mc.Link(symbol_time=0.4), others=[SSK]), "only on-off"),
        (lambda: mc.predict(SSK), "only on-off"),
        (lambda: mc.locate(HITS, SSK), "only on-off"),
        (lambda: mc.estimate(HITS, modulation="ssk4"), "only on-off"),
        (lambda: mc.sweep(SSK, bit_rate=5, symbol_time=1), "only one of them"),
        (lambda: mc.sweep(mc.Link(), spread=5), "no effect"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises((ValueError, MemoryError), match=message):
        mistake()
