"""The package runs in processes and on systems that are set up in unusual ways."""

import os
import shutil
import site
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from conftest import FAULTS, LINK, SENT

import mcnotebook as mc
from mcnotebook.__main__ import run
from mcnotebook._support import cache, reach


def test_no_standard_error(monkeypatch, capsys):
    quiet = mc.sweep(mc.Link(), detectors=["threshold"], max_bits=2000, progress=False)
    monkeypatch.setattr(sys, "stderr", None)
    assert mc.sweep(mc.Link(), detectors=["threshold"], max_bits=2000).errors[0] == quiet.errors[0] == 530
    assert run(["detect", str(FAULTS / "clean.csv"), *LINK.split(), "--symbols", "10"]) == 0
    assert capsys.readouterr().out == f"{SENT}\n"


@pytest.mark.parametrize(
    "effects", [{}, {"degradation": 1, "flow": (30, 0, -100), "distance": 40}], ids=["free", "late"]
)
@pytest.mark.thorough
def test_numpy_set_to_raise(effects, tmp_path):
    """The diffusion is one that no other test has left in a cache."""
    bits = np.random.default_rng(0).integers(0, 2, 300)
    with np.errstate(all="raise"):
        link = mc.Link(mc.Channel(diffusion=77.7, **effects), 500, 0.2, sensor=mc.Sensor(blur=1))
        hits, burst = (
            mc.transmit(link, bits, seed=1),
            mc.release(link.channel, 10**5, 5, seed=1, simulator=mc.Brownian()),
        )
        mc.save(tmp_path / "library.npz", mc.fit_library(link, burst, 10**5, bins=4))
        for library in None, mc.load(tmp_path / "library.npz"):
            for kind in mc.Threshold, mc.LegendreMAP, mc.HybridViterbi, mc.CountDFE, mc.LegendreDFE:
                assert len(kind(link, library).detect(hits, check=library is None).bits) == 300
        assert 0 <= mc.predict(link, tau="best").ber <= mc.predict(link).ber * 1.02
        assert mc.information_rate(link, symbols=1000).rate > 0.5 and mc.locate(hits, link).distance_error > 0
        assert mc.exact_density(link.channel, 1, 0, 1) > 0 and mc.Joint([link]).detect(hits).bits.shape == (1, 300)
        assert mc.sweep(link, None, "legendre", max_bits=100, predict=True, progress=False).predicted[0] < 0.5
        assert effects or mc.estimate(hits, blur=1).report.fits
        assert np.geterr()["under"] == "raise"


def test_numba_without_its_compiler(tmp_path):
    command = [sys.executable, "-m", "mcnotebook", "simulate", "--bits", "101", "--out", tmp_path / "hits.csv"]
    done = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert (
        done.returncode == 2 and "NUMBA_DISABLE_JIT" in done.stderr.splitlines()[-1] and "Traceback" not in done.stderr
    )


def test_stray_files_among_the_sources(tmp_path, monkeypatch):
    copy = shutil.copytree(Path(mc.__file__).parent, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    (copy / ".ipynb_checkpoints").mkdir()
    for name in "._plain.py", "plain copy.py", "plain.old.py", ".ipynb_checkpoints/plain.py":
        (copy / name).write_bytes(b"\0\5\26\7\xb0\xff")
    if os.name == "posix":
        (copy / ".#plain.py").symlink_to("user@host.4242")
    ours = cache.package_fingerprint()
    monkeypatch.setattr(cache, "files", lambda _: copy)
    assert cache.package_fingerprint.__wrapped__() == ours


class Gate(ThreadPoolExecutor):
    """Its first tasks wait until every worker has one."""

    def __init__(self, workers):
        super().__init__(workers)
        self.barrier, self.count = threading.Barrier(workers, timeout=100), 0

    def submit(self, work, *arguments):
        self.count += 1
        waits = self.count <= self.barrier.parties
        return super().submit(lambda: (waits and self.barrier.wait(), work(*arguments))[1])


def test_every_worker_of_an_executor_gets_a_task():
    with Gate(16) as pool:
        table = mc.sweep(mc.Link(n_tx=2), None, "threshold", max_bits=400_000, executor=pool, jobs=1, progress=False)
    assert table.bits[0] == 400_000


class Silent(Executor):
    """Never says that a task is running, and has a new worker for each."""

    def __init__(self):
        self.futures, self.most, self.done = [], 0, threading.Event()

    def submit(self, work, *arguments):
        self.futures.append(future := Future())
        self.most = max(self.most, sum(not each.done() for each in self.futures))
        threading.Thread(target=lambda: (future.set_result(work(*arguments)), self.done.wait())).start()
        return future


def test_workers_that_only_answer_are_counted_too():
    pool = Silent()
    try:
        mc.sweep(mc.Link(n_tx=2), None, "threshold", max_bits=600_000, executor=pool, jobs=1, progress=False)
    finally:
        pool.done.set()
    assert pool.most > 2


def test_a_file_that_windows_will_not_replace(tmp_path, monkeypatch):
    def in_use(*_):
        raise PermissionError(13, "Access is denied")

    (path := tmp_path / "hits.npz").write_text("old")
    monkeypatch.setattr(Path, "replace", in_use)
    with pytest.raises(PermissionError, match="close any program"):
        mc.save(path, mc.Hits([0.1], None, 1))
    (kept,) = set(tmp_path.iterdir()) - {path}
    assert path.read_text() == "old" and len(mc.load(kept)) == 1


def test_a_file_that_windows_will_not_delete_hides_no_error(monkeypatch):
    def in_use(*_, **__):
        raise PermissionError(13, "The file is being used")

    monkeypatch.setattr(Path, "unlink", in_use)
    with pytest.raises(ValueError, match="timestamps"):
        mc.read_hits(FAULTS / "02_iso_times.csv")


def test_the_root_of_a_windows_environment_is_no_site(monkeypatch):
    monkeypatch.setattr(site, "getsitepackages", lambda: [sys.prefix, os.path.join(sys.prefix, "Lib", "site-packages")])
    assert not os.path.normcase(os.path.join(sys.prefix, "mine.py")).startswith(reach._folders.__wrapped__()[0])
