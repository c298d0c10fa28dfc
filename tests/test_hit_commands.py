"""`mcnotebook simulate`, `calibrate`, `locate` and `detect`."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcnotebook as mc
from mcnotebook.__main__ import run

TESTS = Path(__file__).parent
SAMPLES = TESTS.parent / "mcnotebook" / "data"
SENT = (SAMPLES / "smoldyn_bits.txt").read_text().strip()
SMOLDYN = "--tx 0,0,12.5 --center 0,0,0 --unit um --n-tx 200 --symbol-time 0.4"
LOG = f"detect smoldyn_reaction_log.txt {SMOLDYN}"


def without_link(messages):
    return re.sub(r"(?m)^(link|of these, only defaults): .*\n", "", messages)


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    for folder in SAMPLES, TESTS / "data", TESTS / "frozen":
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def shell(line, code=0):
        assert run(line.split()) == code, capsys.readouterr().err
        output = capsys.readouterr()
        return output._replace(err=without_link(output.err))

    return shell


def test_samples(shell):
    out, messages = shell(f"{LOG} --symbols 120 --truth smoldyn_bits.txt")
    assert out == SENT + "\n" and messages.startswith("0 errors in 120 bits")
    assert shell(LOG) == (SENT + "\n", "")
    assert shell(f"detect smoldyn_listmols3.txt {SMOLDYN} --interval 0.00025 --symbols 30") == (SENT[:30] + "\n", "")
    accord = (
        "detect accord.txt --tx 0,0,0 --center 0,12.5e-6,0 --unit m --n-tx 300 --symbol-time 0.5 --truth accord.txt"
    )
    out, messages = shell(f"{accord} --realization 1")
    assert out == "101\n" and messages.startswith("0 errors in 3 bits")


def test_the_samples_fit_their_links_and_no_other(shell):
    accord = "accord.txt --tx 0,0,0 --center 0,12.5e-6,0 --unit m --n-tx 300 --symbol-time 0.5"
    for line in f"smoldyn_reaction_log.txt {SMOLDYN}", f"smoldyn_listmols3.txt {SMOLDYN} --interval 0.00025", accord:
        assert shell(f"check {line}").out == "The link fits the hits.\n"
    assert "too many hits" in shell(f"check smoldyn_reaction_log.txt {SMOLDYN} --n-tx 100", code=3).out


def test_llr_table_and_late_hits(shell):
    out, messages = shell(f"{LOG} --symbols 100 --detector legendre_map --llr t.csv --truth smoldyn_bits.txt")
    table = pd.read_csv("t.csv")
    assert list(table) == ["symbol", "start", "hits", "bit", "llr", "truth"] and (table.bit == (table.llr > 0)).all()
    assert (
        "".join(map(str, table.bit)) == out.strip()
        and f"{4151 - table.hits.sum()} of 4,151 hits come after 40 s" in messages
    )
    assert "has no LLR" in shell(f"{LOG} --symbols 100 --llr u.csv").err
    assert pd.read_csv("u.csv").llr.equals(table.llr)


def test_negative_coordinates_in_another_unit(shell):
    bits = shell("simulate --random 40 --n-tx 900 --distance 13 --direction -3,-4,12 --radius 4 --out a.csv").out
    table = pd.read_csv("a.csv")
    np.savetxt("b.txt", table * [1, 1e3, 1e3, 1e3] + [0, -1e4, 0, -2e4])
    flags = "--center -1e4,0,-2e4 --unit nm --n-tx 900 --radius 4 --symbols 40"
    assert shell(f"detect b.txt --tx -13000,-4000,-8000 {flags}") == (bits, "")
    assert "wrong side" in shell(f"detect b.txt --tx -1e4,0,-33000 {flags}").err


def test_own_file_carries_its_link_and_bits(shell):
    link = "--n-tx 600 --symbol-time 0.3 --radius 3 --distance 8"
    shell(f"simulate --bits smoldyn_bits.txt {link} --simulator brownian --bridge --out a.npz")
    out, messages = shell("detect a.npz --truth a.npz")
    assert out == SENT + "\n" and messages.startswith("0 errors")


def test_calibrate_from_a_table(shell):
    shell("simulate --burst 300000 --symbol-time 0.4 --out burst.csv")
    messages = shell("calibrate burst.csv --tx 0,0,12.5 --symbol-time 0.4 --released 3e5 --bins 20 --out lib.npz").err
    assert "too few" not in messages and Path("lib.png").read_bytes().startswith(b"\x89PNG")
    expected = mc.Link(symbol_time=0.4).tap_probabilities
    assert (np.abs(mc.load("lib.npz").capture - expected) < 4 * np.sqrt(expected / 3e5)).all()
    assert shell(f"{LOG} --library lib.npz").out == SENT + "\n"
    assert (
        "too few hits"
        in shell("calibrate burst.csv --tx 0,0,12.5 --symbol-time 0.4 --released 3e5 --bins 400 --out l.npz").err
    )
    assert (
        "lasts"
        in shell("calibrate burst.csv --tx 0,0,12.5 --symbol-time 0.4 --memory 10 --released 3e5 --out m.npz", 2).err
    )


def test_calibrate_from_snapshots(shell):
    shell(
        "calibrate accord.txt --tx 0,0,0 --center 0,12.5e-6,0 --symbol-time 0.5 --memory 2 --released 300 --out l.npz"
    )
    assert mc.load("l.npz").bin_mass.shape == (2, 10)


def test_calibrate_noise(shell):
    shell(f"simulate --bits {'0' * 200} --background 30 --out quiet.npz")
    shell("calibrate quiet.npz --noise --out noise.npz")
    shell("simulate --random 50 --n-tx 1000 --background 30 --out a.npz")
    assert abs(mc.load("noise.npz").background - 30) < 4 * (30 / 200) ** 0.5
    assert shell("detect a.npz --background 0 --noise noise.npz --truth a.npz").err.startswith("0 errors")


@pytest.mark.parametrize(
    "line, cause",
    [
        ("detect missing.csv --tx 0,0,12.5", "missing.csv"),
        ("detect smoldyn_reaction_log.txt", "--tx"),
        (f"{LOG} --unit nm --llr t.csv", "--unit um"),
        (f"{LOG} --radius 4", "--radius 5"),
        (f"{LOG} --center 0,0,-1", "--center 0,0,0"),
        (f"{LOG} --tx 0,0,3", "inside"),
        (f"{LOG} --distance 12", "one or the other"),
        (f"{LOG} --detector viterbi", "legendre_viterbi"),
        (f"{LOG} --symbols 1e12", "limit"),
        (f"{LOG} --symbols 0", "--symbols"),
        (f"{LOG} --symbols 121 --truth smoldyn_bits.txt", "120 bits"),
        (f"{LOG} --truth smoldyn_listmols3.txt", "line 1"),
        (f"{LOG} --library hits_v1.npz", "Library"),
        (f"{LOG} --library library_v1.npz --radius 5", "another link"),
        (f"{LOG} --llr smoldyn_reaction_log.txt", "same file"),
        (f"{LOG} --llr nowhere/t.csv", "cannot write"),
        ("detect library_v1.npz", "no hits"),
        ("simulate --bits 0120 --out a.npz", "only 0 and 1"),
        ("simulate --bits 01 --out a.xls", ".npz or .csv"),
        ("simulate --bits 01 --step 1e-3 --out a.npz", "brownian"),
        ("simulate --random 1e13 --out a.npz", "memory"),
        ("calibrate hits_v1.npz --out a.npz", "--released"),
        ("calibrate hits_v1.npz --released 5 --out a.npz", "released"),
        ("calibrate hits_v1.npz --released 5000 --out hits_v1.npz", "same file"),
    ],
)
def test_refusal_is_short_and_leaves_nothing(shell, capsys, line, cause):
    before = {path: path.stat().st_mtime_ns for path in Path().iterdir()}
    assert run(line.split()) != 0
    out, message = capsys.readouterr()
    assert not out and cause in message and without_link(message).count("\n") == 1
    assert {path: path.stat().st_mtime_ns for path in Path().iterdir()} == before


def test_locate_in_a_foreign_frame(shell):
    """The file is in millimetres, about another centre. Its Tx is 15 µm away, with a standard error of 0.1 µm."""
    bits = np.random.default_rng(1).integers(0, 2, 2000)
    hits = mc.transmit(mc.Link(mc.Channel(15, direction=(-2, 1, 2))), bits, seed=1)
    np.savetxt("far.txt", np.column_stack([hits.time, (5 * hits.direction + [-100, 0, 20]) / 1000]))
    frame = "far.txt --unit mm --center -0.1,0,0.02 --symbols 2000"
    place, message = shell(f"locate {frame}")
    assert np.allclose(np.array(place.split(","), float), [-0.11, 0.005, 0.03], rtol=0, atol=5e-4) and "±" in message
    blind, told = (np.array([*shell(f"detect {frame} --tx {tx}").out.strip()]) for tx in ("auto", place.strip()))
    assert blind.size == 2000 and np.mean(blind != told) < 0.002


def test_the_smoldyn_sample_needs_no_tx(shell):
    assert shell(f"{LOG} --symbols 120 --tx auto").out == SENT + "\n"


def test_no_confident_place(shell):
    shell("simulate --bits 0000000000 --background 200 --out stray.csv")
    for command in "locate stray.csv", "detect stray.csv --tx auto":
        out, message = shell(command, code=2)
        assert out == "" and "no transmitter can be located" in message
    assert "leave out --distance" in shell("locate stray.csv --distance 9", code=2).err


def test_a_sensor_travels_with_its_file(shell):
    sensor = "--patches 8 --aperture 100 --facing 0,-1,1 --blur 10 --efficiency 0.5"
    shell(f"simulate --bits smoldyn_bits.txt --n-tx 3000 --symbol-time 0.4 {sensor} --out a.npz")
    assert len(np.unique(mc.load("a.npz").direction, axis=0)) == 8 and mc.load_link("a.npz").sensor.blur == 10
    assert shell("detect a.npz --detector legendre_map").out == SENT + "\n"
    assert shell("detect a.npz --efficiency 1").out != SENT + "\n"
    assert "perfect sensor" in shell("calibrate a.npz --released 10000000 --out b.npz", code=2).err
