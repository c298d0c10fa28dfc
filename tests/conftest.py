from collections import Counter
from functools import cache

import pytest

import mcnotebook as mc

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
