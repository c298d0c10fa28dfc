import re
import shlex
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import mcnotebook as mc
from mcnotebook.__main__ import run

FAULTS = Path(__file__).parent / "data" / "faults"
CLEAN, SENT = mc.read_hits(FAULTS / "clean.csv"), "1011001010"
LINK = "--tx 0,0,12.5 --n-tx 100 --symbol-time 0.4"
DETECTORS = [mc.Threshold, mc.LegendreLRT, mc.CountViterbi, mc.HybridViterbi, mc.LegendreViterbi, mc.LegendreMAP]
SEQUENCE_DETECTORS = DETECTORS[2:]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked `first_cases(n)`, the later cases count as thorough."""
    seen = Counter()
    for item in items:
        if marker := item.get_closest_marker("first_cases"):
            seen[item.function] += 1
            if seen[item.function] > marker.args[0]:
                item.add_marker(pytest.mark.thorough)


@cache
def _fitted(symbol_time, taps):
    link = mc.Link(symbol_time=symbol_time, memory=taps)
    burst = mc.release(link.channel, 10**6, taps * symbol_time, seed=100, simulator=mc.Brownian(bridge=True))
    return mc.fit_library(link, burst, 10**6)


def fitted(link):
    """A fitted library for a link with the default geometry."""
    return _fitted(link.symbol_time, link.taps)


@pytest.fixture(params=DETECTORS)
def kind(request):
    return request.param


@pytest.fixture(params=SEQUENCE_DETECTORS)
def viterbi(request):
    return request.param


def same(hits, expected=CLEAN, seconds=0):
    times = len(hits) == len(expected) and np.allclose(hits.time, expected.time, rtol=1e-6, atol=seconds + 1e-8)
    return times and np.allclose(hits.direction, expected.direction, atol=2e-5)


@pytest.fixture
def detect(monkeypatch, capsys):
    """Runs `detect` among the faulty files, and gives its bits and its messages."""
    monkeypatch.chdir(FAULTS)

    def detect(line, code=0, command="detect"):
        assert run([command, *shlex.split(line)]) == code, capsys.readouterr().err
        out, messages = capsys.readouterr()
        return out.strip(), re.sub(r"(?m)^(link|of these, only defaults): .*\n", "", messages)

    return detect
