"""Sweeps on a real Dask cluster of processes, on loopback."""

import importlib
import io
import math
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import mcnotebook as mc
from mcnotebook._study import tasks

pytestmark = pytest.mark.filterwarnings("default")  # Dask's own, as it loses a worker
COUNTS = ["detector", "bits", "errors", "stopped_by"]


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        yield client


@pytest.mark.filterwarnings("error:the workers may not")
@pytest.mark.thorough
def test_a_worker_is_killed_midway(client, tmp_path):
    class Mine:  # defined here, so the workers cannot import it
        def __init__(self, link, library):
            self.detect = mc.Threshold(link, library, tau=1).detect

    study = {
        "over": {"n_tx": [50, 100]},
        "detectors": ["legendre_viterbi", Mine],
        "max_bits": 500_000,
        "max_errors": 60_000,
    }
    results, victim = tmp_path / "results.csv", min(client.run(os.getpid).values())
    with ThreadPoolExecutor(1) as background:
        running = background.submit(mc.sweep, mc.Link(), **study, executor=client, results=results, progress=False)
        while not running.done() and not (results.exists() and results.read_bytes().count(b"\n") > 20):
            time.sleep(0.005)
        psutil.Process(victim).kill()
        assert not running.done()
        table = running.result()
    assert table[COUNTS].equals(mc.sweep(mc.Link(), **study, progress=False)[COUNTS])
    assert set(table.stopped_by) == {"max_bits", "max_errors"}


@pytest.mark.thorough
def test_command_with_a_scheduler(client, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import mcnotebook as mc\ndef strict(link):\n    return mc.LegendreLRT(link, tau=2)\n"
    )
    command = [
        sys.executable,
        "-m",
        "mcnotebook",
        "sweep",
        "--max-bits",
        "25000",
        "--detector",
        "legendre,mine.py:strict",
    ]
    runs = [
        subprocess.run(command + flags, cwd=tmp_path, capture_output=True, check=True)
        for flags in ([], ["--scheduler", client.scheduler.address])
    ]
    local, remote = (pd.read_csv(io.BytesIO(each.stdout)) for each in runs)
    assert b"runs here" not in runs[1].stderr
    assert remote[COUNTS].equals(local[COUNTS]) and local.errors[0] < local.errors[1]


@pytest.mark.thorough
@pytest.mark.parametrize(
    "response", [mc.Passive(), lambda age: 50 * age * math.exp(-8 * age)], ids=["sphere", "function"]
)
def test_a_sampled_link_on_a_cluster(client, response):
    options = {"over": {"n_tx": [2, 300]}, "detectors": ["mmse", "count_viterbi"], "max_bits": 3000, "progress": False}
    there, here = (mc.sweep(mc.SampledLink(response), executor=own, **options) for own in (client, None))
    assert there.errors.any() and there.errors.equals(here.errors)


def test_any_executor():
    with ThreadPoolExecutor(3) as pool:
        given, default = (mc.sweep(mc.Link(), max_bits=25_000, executor=e, progress=False) for e in (pool, None))
        assert given[COUNTS].equals(default[COUNTS]) and pool.submit(abs, -1).result() == 1


@pytest.mark.thorough
def test_workers_keep_a_module_that_was_edited(client, tmp_path, monkeypatch, recwarn):
    source = "def mine(hits, link):\n    return [0] * round(hits.duration / link.symbol_time)\n"
    (tmp_path / "edited.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    client.run(lambda folder=str(tmp_path): sys.path.append(folder) or importlib.import_module("edited").__name__)
    module, study = (
        importlib.import_module("edited"),
        {"max_bits": 100, "results": tmp_path / "r.csv", "progress": False},
    )
    assert mc.sweep(mc.Link(), None, module.mine, executor=client, **study).p_miss[0] == 1
    assert not [each for each in recwarn if "runs here" in str(each.message)]
    (tmp_path / "edited.py").write_text(source.replace("[0]", "[True]"))
    mine = importlib.reload(module).mine
    for executor in client, None:
        assert mc.sweep(mc.Link(), None, mine, executor=executor, **study).p_miss[0] == 0
    assert [each for each in recwarn if "runs here" in str(each.message)]


def test_workers_with_another_version_are_refused(client, monkeypatch):
    monkeypatch.setattr(tasks, "package_fingerprint", lambda: "a later one")
    with pytest.raises(ValueError, match="another version"):
        mc.sweep(mc.Link(), max_bits=100, executor=client, progress=False)
