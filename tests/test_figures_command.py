"""`mcnotebook figures`, run as a user runs it."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mcnotebook._study.reproduction import published_ber

COMMAND = [sys.executable, "-m", "mcnotebook", "figures"]
FROZEN = Path(__file__).parent / "frozen" / "figures_v1"
KEYS = ["symbol_time", "n_tx", "detector"]


def figures(folder, *flags):
    return subprocess.run([*COMMAND, "--out", folder, *flags], capture_output=True, text=True, encoding="utf-8")


@pytest.fixture(scope="module")
def default_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "new" / "folder"
    run = figures(folder)
    assert run.returncode == 0, run.stderr
    return folder, run


def test_all_published_values(default_run):
    folder, run = default_run
    both = pd.read_csv(folder / "ber.csv").merge(published_ber(), on=KEYS, suffixes=("", "_published"))
    assert len(both) == 65 and (both.bits == 100_000).all()
    assert np.allclose(both.ber, both.errors / both.bits)
    assert (np.abs(both.ber - both.ber_published) <= 0.025 * np.sqrt(both.ber_published)).all()
    assert "65 of 65" in run.stdout and "(0.0779)" in run.stdout and "100%" in run.stderr


def test_figures_fit_a_column(default_run):
    pdfs = sorted(default_run[0].glob("*.pdf"))
    assert len(pdfs) == 4
    for pdf in pdfs:
        assert b"/MediaBox [ 0 0 252 " in pdf.read_bytes() and b"/Type3" not in pdf.read_bytes()
        assert int.from_bytes(pdf.with_suffix(".png").read_bytes()[16:20]) == 1400


def test_curves_pass_through_the_operating_points(default_run):
    folder, _ = default_run
    points = pd.read_csv(folder / "ber.csv").set_index(KEYS).sort_index().loc[0.2, 100]
    curves = pd.read_csv(folder / "fig4_curves.csv")
    assert set(curves.detector) == {"threshold", "legendre"}
    for name, curve in curves.groupby("detector"):
        at_zero = curve[curve.tau <= 0].iloc[-1]
        assert at_zero.p_miss == pytest.approx(points.p_miss[name], abs=0.005)  # 401 of the levels are kept


def test_format_is_that_of_the_frozen_sample(default_run):
    folder, _ = default_run
    for name in "ber.csv", "fig4_curves.csv":
        assert pd.read_csv(folder / name).dtypes.equals(pd.read_csv(FROZEN / name).dtypes)
    new, old = (json.loads((place / "run.json").read_text()) for place in (folder, FROZEN))
    assert new["format_version"] == old["format_version"] == 1
    assert {key: type(new[key]) for key in old} == {key: type(value) for key, value in old.items()}


@pytest.mark.thorough
def test_seed_decides_and_threads_do_not(tmp_path):
    tables = []
    for seed, jobs in ("1", "1"), ("1", "3"), ("2", "3"):
        assert figures(tmp_path, "--bits", "5001", "--seed", seed, "--jobs", jobs).returncode == 0
        tables.append((tmp_path / "ber.csv").read_text())
    assert tables[0] == tables[1] != tables[2] and ",5001," in tables[0]


@pytest.mark.thorough
def test_exact_trellis(tmp_path):
    assert "65 of 65" in figures(tmp_path, "--bits", "1500", "--exact-trellis").stdout
    assert json.loads((tmp_path / "run.json").read_text())["max_states"] is None


@pytest.mark.parametrize("flags, expected", [([], 0.06693), (["--keep-tail"], 0.08493)])
@pytest.mark.thorough
def test_exact_method(tmp_path, flags, expected):
    """The expected values are those of data/exact_ber.csv for the full detector at the letter's point.

    The tolerance is that for two runs of 100,000 bits, scaled to 30,000 and 400,000. The published 0.078 is outside it.
    """
    run = figures(tmp_path, "--method", "exact", "--bits", "30000", *flags)
    ber = pd.read_csv(tmp_path / "ber.csv").set_index(KEYS).ber[0.2, 100, "legendre_viterbi"]
    assert abs(ber - expected) < 0.033 * np.sqrt(expected) and "agree" not in run.stdout
    assert json.loads((tmp_path / "run.json").read_text())["simulator"] == {"name": "Exact"}


@pytest.mark.parametrize("flag, value", [("--bits", "0"), ("--bits", "many"), ("--seed", "-1"), ("--jobs", "0")])
@pytest.mark.first_cases(1)
def test_bad_flag(tmp_path, flag, value):
    run = figures(tmp_path / "out", flag, value)
    assert run.returncode == 2 and flag[2:] in run.stderr and "Traceback" not in run.stderr
    assert not (tmp_path / "out").exists()


def test_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").write_text("mine")
    run = figures(tmp_path / "file")
    assert run.returncode == 2 and "--out" in run.stderr and "trials" not in run.stderr
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.thorough
def test_ctrl_c_keeps_the_old_results(tmp_path):
    (tmp_path / "ber.csv").write_text("old")
    with subprocess.Popen(
        [*COMMAND, "--out", tmp_path, "--bits", "2000000"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell job ignores it
    ) as process:
        seen = b""
        while seen.count(b"trials") < 3 and (more := process.stderr.read1()):
            seen += more
        process.send_signal(signal.SIGINT)
        message = process.communicate()[1]
    assert process.returncode == 130 and b"Traceback" not in message
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
