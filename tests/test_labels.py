"""Gray and natural labels, through the detectors, the files, the sweeps and the commands."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcnotebook as mc
from mcnotebook.__main__ import run

FROZEN = Path(__file__).parent / "frozen"
BITS = np.random.default_rng(0).integers(0, 2, 600)
PULSE = mc.Response([0, 0.5, 1, 3], [0, 6, 2, 0])
NATURAL = mc.CSK(4, labels="natural")
STRONG_HITS = mc.Link(mc.Channel(7), 3000, 1.0)
STRONG_TRACE = mc.SampledLink(PULSE, symbol_time=1, interval=0.125, sigma=0.02)
FLAGS = {
    "hits": "--distance 7 --n-tx 3000 --symbol-time 1",
    "trace": "--response pulse.csv --sigma 0.02 --symbol-time 1 --interval 0.125",
}


def as_gray(bits, width):
    """The bits that give, under Gray labels, the values that `bits` spell as binary numbers."""
    symbols = bits.reshape(-1, width)
    return (symbols ^ np.pad(symbols, ((0, 0), (1, 0)))[:, :-1]).ravel()


@pytest.mark.parametrize(
    "link, modulation",
    [
        (STRONG_HITS, mc.CSK(4)),
        (STRONG_TRACE, mc.CSK(8)),
        (STRONG_HITS, mc.SSK(4)),
        (STRONG_HITS, mc.PPM(8)),
        (STRONG_TRACE, mc.PPM(4)),
        (STRONG_HITS, mc.ReleaseTable([[], [(1,)], [(1, 0.5)], [(1,), (1, 0.5)]])),
    ],
)
@pytest.mark.first_cases(3)
def test_a_value_is_the_binary_number_of_its_bits(link, modulation):
    gray = replace(link, modulation=modulation)
    natural = replace(link, modulation=replace(modulation, labels="natural"))
    recording = mc.transmit(natural, BITS, seed=1)
    assert np.array_equal(mc.LegendreViterbi(gray).detect(recording).bits, as_gray(BITS, gray.bits_per_symbol))
    for kind in mc.LegendreViterbi, mc.LegendreMAP, mc.LegendreDFE:
        assert np.array_equal(kind(natural).detect(recording).bits, BITS), kind


@pytest.mark.parametrize(
    "link",
    [
        mc.Link(n_tx=300, symbol_time=0.4, prior=0.3, memory=3, cut_tail=True),
        mc.SampledLink(PULSE, symbol_time=1, sigma=2, prior=0.3, memory=3),
    ],
    ids=["hits", "trace"],
)
def test_natural_labels_are_a_table_in_another_order(link):
    """Under Gray labels, 10 is the last value. With a prior that is not a half, the order changes every probability."""
    natural = replace(link, modulation=NATURAL)
    reordered = replace(link, modulation=mc.ReleaseTable([[], [(1 / 3,)], [(1,)], [(2 / 3,)]]))
    assert natural.molecules_per_bit == pytest.approx(reordered.molecules_per_bit) == link.n_tx * 0.3 / 2
    recording = mc.transmit(natural, BITS, seed=1)
    for kind in mc.LegendreMAP, mc.LegendreLRT:
        found, expected = (kind(each).detect(recording, check=False).llr for each in (natural, reordered))
        assert np.abs(found - expected).max() < 0.2, kind  # a value with the wrong prior is off by ln(7/3) = 0.85
    rate, expected_rate = (mc.information_rate(each, symbols=5000) for each in (natural, reordered))
    assert abs(rate.rate - expected_rate.rate) < 4 * math.hypot(rate.error, expected_rate.error)


def test_a_preamble_is_found():
    link = mc.Link(symbol_time=0.4, modulation=mc.SSK(4, labels="natural"))
    late = mc.transmit(link, BITS, seed=1, times=7.1 + 0.4 * np.arange(300))
    assert mc.find_preamble(late, link, BITS[:40]) == pytest.approx(7.1, abs=0.02)


@pytest.mark.parametrize("name", ["hits", "trace"])
def test_frozen_files_open_whole_and_are_what_we_write(tmp_path, name):
    path = FROZEN / f"{name}_v5.npz"
    recording = mc.load(path)
    link = mc.load_link(path)
    assert link.modulation == NATURAL
    assert mc.CountViterbi(link).detect(recording).bits.tolist() == [1, 0, 0, 1, 1, 1]
    with np.load(path) as old:
        mc.save(tmp_path / "new.npz", recording, link=link, bits=old["bits"])
        with np.load(tmp_path / "new.npz") as new:
            assert old["version"] == 5 and set(new) == set(old) and all(np.array_equal(new[k], old[k]) for k in old)


def test_gray_labels_are_written_as_version_3_was(tmp_path):
    path = FROZEN / "hits_v3.npz"
    mc.save(tmp_path / "new.npz", mc.load(path), link=mc.load_link(path))
    with np.load(path) as old, np.load(tmp_path / "new.npz") as new:
        assert new["version"] == 3 and new["parameters"] == old["parameters"]


def test_a_frozen_study_has_gray_labels(tmp_path):
    def rows_after(**fixed):
        modulations = ["csk4", "ppm4", mc.SSK(4, spread=60), mc.ReleaseTable([[], [(1, 0.5)]])]
        link = mc.Link(n_tx=50, symbol_time=0.4)
        mc.sweep(link, {"modulation": modulations}, "legendre", max_bits=200, results=results, progress=False, **fixed)
        return len(pd.read_csv(results))

    results = shutil.copy(FROZEN / "sweep_v1_modulations.csv", tmp_path)
    before = len(pd.read_csv(results))
    assert rows_after() == rows_after(labels="gray") == before
    assert rows_after(labels="natural") == before + 7  # a block of several bits in a symbol has two rows


def test_a_receiver_with_the_other_labels_gets_a_quarter_wrong():
    """Of 2,000 symbols, each has one wrong bit or none, with equal probability. We allow four standard errors."""
    link = replace(STRONG_TRACE, modulation=NATURAL)
    table = mc.sweep(link, {"assumed_labels": ["natural", "gray"]}, "count_viterbi", max_bits=4000, progress=False)
    assert table.errors[0] == 0 and abs(table.errors[1] - 1000) < 4 * math.sqrt(2000 / 4)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("pulse.csv").write_text("age,value\n0,0\n0.5,6\n1,2\n3,0\n")

    def command(line, code=0):
        assert run(line.split()) == code, capsys.readouterr().err
        return capsys.readouterr()

    return command


@pytest.mark.parametrize("kind", FLAGS)
@pytest.mark.parametrize("labels, other", [("natural", "gray"), ("gray", "natural")])
def test_the_truth_shows_which_labels_were_sent(command, kind, labels, other):
    sent = command(f"simulate {FLAGS[kind]} --modulation csk4 --labels {labels} --random 200 --seed 1 --out a.npz").out
    for flags in "", "--modulation csk4":
        bits, said = command(f"detect a.npz --truth a.npz {flags}")
        assert bits == sent and "warning" not in said
    assert f"with --labels {labels}, the BER would be 0," in command(f"detect a.npz --truth a.npz --labels {other}").err
    Path("odd.txt").write_text(sent[:101])
    assert "\n0 errors in 10" in command("detect a.npz --truth odd.txt").err


def test_the_labels_are_not_blamed_for_noise(command):
    for seed in range(5):
        command(f"simulate --n-tx 30 --modulation csk4 --random 400 --seed {seed} --out a.npz")
        assert "labels" not in command("detect a.npz --truth a.npz").err


@pytest.mark.parametrize("kind", FLAGS)
def test_a_late_start_is_counted_in_symbols(command, kind):
    sent = command(f"simulate {FLAGS[kind]} --modulation csk8 --random 300 --seed 1 --out a.npz").out
    Path("late.txt").write_text(sent[6:])
    said = command("detect a.npz --truth late.txt --no-check").err
    assert "shifted by 2 symbols" in said and "--start 2 s later" in said
    Path("cut.txt").write_text(sent[1:])
    said = command("detect a.npz --truth cut.txt --no-check").err
    assert "shifted by 1 bit" in said and "--start" not in said


@pytest.mark.parametrize("kind", FLAGS)
def test_the_flag_applies_to_swept_modulations(command, kind):
    def errors(flags):
        line = f"sweep {FLAGS[kind]} {flags} --set assumed_labels=gray --detector count_viterbi --max-bits 400"
        return int(command(line).out.split()[1].split(",")[-10])

    assert errors("--over modulation=csk4 --labels natural") == errors("--modulation csk4 --labels natural") > 50


def test_a_mistake_is_named(command):
    assert "--labels needs a --modulation" in command("simulate --labels natural --random 4 --out a.npz", 2).err
    with pytest.raises(ValueError, match="gray, natural"):
        mc.CSK(4, labels="binary")
    with pytest.raises(ValueError, match="labels would have no effect"):
        mc.sweep(mc.Link(), labels="natural")
