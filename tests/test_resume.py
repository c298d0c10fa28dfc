"""A results file loses nothing and counts nothing twice, whatever happens to the run."""

import errno
import io
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import filelock
import pandas as pd
import pytest

import mcnotebook as mc
from mcnotebook._study import journal
from mcnotebook._study import tasks as engine

sweep = partial(mc.sweep, progress=False)
STUDY = {"over": {"n_tx": [30, 60]}, "detectors": ["legendre", "count_viterbi"], "max_bits": 400_000}
FLAGS = "sweep --over n_tx=30,60 --detector legendre,count_viterbi --max-bits 4e5".split()
COUNTS = ["bits", "errors", "ber_low", "ber_high", "p_miss"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")


@pytest.fixture(scope="module")
def unbroken():
    return sweep(mc.Link(), **STUDY)[COUNTS]


@pytest.fixture
def results(tmp_path):
    return tmp_path / "results.csv"


@pytest.fixture
def ran(monkeypatch):
    """The detector and block number of all that is computed."""
    log, run = [], engine._run
    monkeypatch.setattr(
        engine, "_run", lambda task: log.extend((x.detector, task.number) for x in task.lines) or run(task)
    )
    return log


def start(results, prepare=None):
    command = [sys.executable, "-m", "mcnotebook", *FLAGS, "--results", results]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=prepare)


def rows(results):
    return results.read_bytes().count(b"\n") - 1 if results.exists() else 0


def finishes_as_unbroken(results, unbroken, ran):
    kept = rows(results)
    assert 0 < kept < 160
    assert sweep(mc.Link(), **STUDY, results=results)[COUNTS].equals(unbroken)
    assert len(ran) <= 160 - kept and len(pd.read_csv(results)) == 160


@posix
@pytest.mark.parametrize("name, code", [("SIGINT", 130), ("SIGKILL", -9)])
@pytest.mark.first_cases(1)
def test_interrupted(results, unbroken, ran, name, code):
    with start(results, lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        while rows(results) < 10 and process.poll() is None:
            time.sleep(0.002)
        process.send_signal(getattr(signal, name))
        message = process.communicate()[1]
    assert process.returncode == code and b"Traceback" not in message
    finishes_as_unbroken(results, unbroken, ran)


@posix
@pytest.mark.parametrize("deaf", [False, True], ids=["a block that never ends", "a main thread that does not hear"])
@pytest.mark.thorough
def test_an_interrupt_waits_for_nothing(tmp_path, deaf):
    (tmp_path / "mine.py").write_text(
        "import contextlib, time\n"
        "def endless(hits=None):\n"
        "    while True:\n"
        "        with contextlib.suppress(KeyboardInterrupt):\n"
        "            print('begun', flush=True)\n"
        "            time.sleep(10**6)\n" + "endless()" * deaf
    )
    command = [sys.executable, "-m", "mcnotebook", "sweep", "--detector", f"{tmp_path}/mine.py:endless"]
    default = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=default) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1].endswith(b"interrupted\n") and process.returncode == 130


@posix
@pytest.mark.thorough
def test_full_disk(results, unbroken, ran):
    """A limit on file size makes a write stop in the middle of a row, as a full disk does."""
    import resource

    with start(results, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))) as process:
        message = process.communicate()[1]
    assert process.returncode == 1 and b"Traceback" not in message and b"results.csv" in message
    assert results.stat().st_size == 3000
    finishes_as_unbroken(results, unbroken, ran)


@pytest.mark.thorough
def test_two_runs_at_once(results, unbroken):
    with start(results) as one, start(results) as other:
        for printed in one.communicate()[0], other.communicate()[0]:
            assert pd.read_csv(io.BytesIO(printed)).errors.equals(unbroken.errors)
    assert len(pd.read_csv(results)) == 160


def test_only_the_missing_runs(results, ran):
    def more(detectors, values, max_bits, **rest):
        ran.clear()
        table = sweep(mc.Link(), {"n_tx": values}, detectors, max_bits=max_bits, results=results, jobs=1, **rest)
        done = sorted(ran)
        assert table[COUNTS].equals(sweep(mc.Link(), {"n_tx": values}, detectors, max_bits=max_bits, **rest)[COUNTS])
        return done

    assert more(["legendre"], [30], 15_000) == [("legendre", 0), ("legendre", 1)]
    assert more(["legendre"], [30], 15_000) == []
    assert more(["legendre"], [30], 30_000) == [("legendre", 1), ("legendre", 2)]
    assert more(["threshold", "legendre"], [30], 20_000) == [("threshold", 0), ("threshold", 1)]
    assert more(["legendre"], [20, 30.0], 10_000) == [("legendre", 0)]
    assert more(["legendre"], [30], 10**9, max_errors=3000) == []


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"distance": 12.6}, {"order": 9}, {"tau": 0.1}, {"assumed_prior": 0.4}, {"simulator": "brownian"}],
    ids=str,
)
def test_changed_parameters_run_again(results, ran, change):
    for fields in {}, change:
        sweep(mc.Link(n_tx=10), detectors="legendre", max_bits=100, results=results, **fields)
    assert len(ran) == 2


@pytest.mark.thorough
def test_edited_detector_runs_again_in_a_new_process(tmp_path, results):
    source = "BIT = 0\ndef mine(hits, link):\n    return [BIT] * round(hits.duration / link.symbol_time)\n"
    command = [
        sys.executable,
        "-m",
        "mcnotebook",
        "sweep",
        "--detector",
        f"{tmp_path}/mine.py:mine",
        "--max-bits",
        "100",
    ]
    for text, p_miss, total in (source, 1, 1), ("# moved\n" + source, 1, 1), (source.replace("= 0", "= 1"), 0, 2):
        (tmp_path / "mine.py").write_text(text)
        printed = subprocess.run([*command, "--results", results], capture_output=True, check=True).stdout
        assert pd.read_csv(io.BytesIO(printed)).p_miss[0] == p_miss and rows(results) == total


def test_a_damaged_row_is_run_again(results, ran):
    first = sweep(mc.Link(), detectors="threshold", max_bits=30_000, results=results)
    results.write_bytes(results.read_bytes().replace(b",1,10000,", b",1,10000,1"))
    with pytest.warns(UserWarning, match="damaged row"):
        again = sweep(mc.Link(), detectors="threshold", max_bits=30_000, results=results)
    assert again[COUNTS].equals(first[COUNTS]) and ran[3:] == [("threshold", 1)]


class NeverFree(filelock.FileLock):
    """What filelock 3.12 makes of a file system whose flock fails with ENOLCK."""

    def _acquire(self):
        pass


class Unimplemented(filelock.FileLock):
    def _acquire(self):
        raise NotImplementedError


class Unavailable(filelock.FileLock):
    def _acquire(self):
        raise OSError(errno.ENOLCK, "No locks available")


@pytest.mark.parametrize("lock", [NeverFree, Unimplemented, Unavailable])
def test_a_file_system_without_locks_is_refused(results, monkeypatch, lock):
    monkeypatch.setattr(journal, "FileLock", lock)
    with pytest.raises(OSError, match="has no locks"):
        sweep(mc.Link(), detectors="threshold", max_bits=100, results=results)
    assert not list(results.parent.iterdir())


FROZEN_STUDY = {"over": {"library": ["exact", "fitted"]}, "max_bits": 12_000, "released": 100_000}


@pytest.mark.parametrize("name, cut_tail", [("sweep_v1.csv", False), ("sweep_v1_cut.csv", True)])
def test_rows_of_an_earlier_edition_are_kept_and_apart(results, ran, capsys, name, cut_tail):
    """Their seeds gave other hits, so all is computed again, as if the file were empty."""
    shutil.copy(frozen := Path(__file__).parent / "frozen" / name, results)
    saved = sweep(link := mc.Link(n_tx=50, cut_tail=cut_tail), **FROZEN_STUDY, results=results)
    assert "an earlier release; the sweep cannot resume" in capsys.readouterr().err
    assert results.read_bytes().startswith(frozen.read_bytes()) and len(ran) == rows(results) - rows(frozen) == 20
    assert saved[COUNTS].equals(sweep(link, **FROZEN_STUDY)[COUNTS])

    results.write_bytes(results.read_bytes().replace(b"\n1,k", b"\n2,k"))
    with pytest.raises(ValueError, match="newer mcnotebook"):
        sweep(link, **FROZEN_STUDY, results=results)


def test_a_frozen_study_of_this_edition_is_recognised_in_full(results, ran):
    shutil.copy(Path(__file__).parent / "frozen" / "sweep_v1_edition3.csv", results)
    saved = sweep(mc.Link(n_tx=50), **FROZEN_STUDY, results=results)
    assert ran == [] and saved.errors.sum() == pd.read_csv(results).errors.sum()
    assert (
        sweep(mc.Link(n_tx=50), **FROZEN_STUDY).errors - saved.errors
    ).abs().max() <= 4  # a tie, on another processor


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--over ntx=1,2", "n_tx"),
        ("--over n_tx", "NAME=VALUE"),
        ("--detector legendr", "legendre_viterbi"),
        ("--detector missing.py:mine", "missing.py"),
        ("--set seed=1", "--help"),
        ("--plot figure.doc", ".png"),
        ("--results a.csv --out a.csv", "same file"),
        ("--results nowhere/a.csv", "folder"),
        ("--n-tx -5", "n_tx"),
    ],
)
def test_command_refuses(tmp_path, monkeypatch, capsys, flags, cause):
    from mcnotebook.__main__ import run

    monkeypatch.chdir(tmp_path)
    assert run(["sweep", *flags.split()]) != 0
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_command_writes_table_and_plot(tmp_path, monkeypatch, capsys):
    from mcnotebook.__main__ import run

    monkeypatch.chdir(tmp_path)
    assert (
        run("sweep --over order=0,4 --direction -1,0,0 --set bins=5 --max-bits 500 --out t.csv --plot t.png".split())
        == 0
    )
    expected = sweep(mc.Link(mc.Channel(direction=(-1, 0, 0))), {"order": [0, 4]}, bins=5, max_bits=500)
    assert pd.read_csv("t.csv").errors.equals(expected.errors) and capsys.readouterr().out == Path("t.csv").read_text()
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")
