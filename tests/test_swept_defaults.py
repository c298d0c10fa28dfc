"""A swept field gives the link that stating it gives, also where another field's default follows from it."""

import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import mcnotebook as mc
from mcnotebook.__main__ import run
from mcnotebook._detect.catalogue import DETECTORS
from mcnotebook._study.plans import plan

PULSE = mc.Response([0, 0.5, 1, 3], [0, 6, 2, 0])


def planned(link, **point):
    """The true link and the assumed one at a point of a sweep."""
    over = {name: [value] for name, value in point.items()}
    (line,) = plan((link,), over, {}, {"count_viterbi": DETECTORS["count_viterbi"]}, 0)
    return line.stream.links[0], line.receiver.links[0]


@pytest.mark.parametrize(
    "stated, point",
    [
        ({}, {"sigma": 2}),
        ({"sigma": 2}, {"sigma": 0}),
        ({"poisson": True}, {"sigma": 2}),
        ({"poisson": True}, {"sigma": 2, "poisson": None}),
        ({}, {"sigma": 2, "poisson": True}),
        ({"response": mc.Passive()}, {"sigma": 2}),
        ({"response": mc.Passive(), "sigma": 2}, {"response": PULSE}),
        ({"sigma": 2}, {"response": mc.Passive()}),
        ({"n_tx": 1}, {"response": mc.Passive()}),
        ({}, {"symbol_time": 1}),
    ],
)
def test_swept_is_as_stated(stated, point):
    link = mc.SampledLink(**{"response": PULSE} | stated)
    expected = mc.SampledLink(**{"response": PULSE} | stated | point)
    assert planned(link, **point) == planned(pickle.loads(pickle.dumps(link)), **point) == (expected, expected)


def test_assumed_is_as_stated():
    truth, assumed = planned(mc.SampledLink(PULSE), bit_rate=1, assumed_sigma=2)
    assert truth == mc.SampledLink(PULSE, symbol_time=1) and assumed == mc.SampledLink(PULSE, symbol_time=1, sigma=2)


def test_a_copy_keeps_its_noise_with_a_warning():
    copy = replace(mc.SampledLink(PULSE), n_tx=3)
    with pytest.warns(UserWarning, match="keeps poisson=True"):
        assert planned(copy, sigma=2)[0].poisson
    assert planned(copy, sigma=2, poisson=True)[0].poisson and not planned(copy, sigma=2, poisson=None)[0].poisson
    assert planned(copy, prior=0.3)[0].poisson


def test_rows_with_both_kinds_of_noise_are_not_taken_for_gaussian_ones(tmp_path):
    """The frozen row comes from this very call, in a release that gave it Poisson noise as well."""
    results = shutil.copy(Path(__file__).parent / "frozen" / "sweep_v1_modulations.csv", tmp_path)
    options = {"detectors": "count_viterbi", "max_bits": 2000, "progress": False}
    swept = mc.sweep(mc.SampledLink(PULSE, symbol_time=1), {"sigma": [2]}, results=results, **options)
    stated = mc.sweep(mc.SampledLink(PULSE, symbol_time=1, sigma=2), **options)
    assert swept.errors[0] == stated.errors[0] < pd.read_csv(results).query("point == 'sigma=2'").errors.iloc[0]


@pytest.mark.parametrize(
    "flags, field, values",
    [
        ("--symbol-time 1", "sigma", "2,1,0"),
        ("--symbol-time 1", "sigma", "0,2"),
        ("--symbol-time 1 --poisson", "sigma", "2,0"),
        ("--interval 0.5", "symbol-time", "1,0.5"),
    ],
)
def test_over_is_as_the_flag(tmp_path, monkeypatch, capsys, flags, field, values):
    def errors(more):
        assert run(f"sweep --response pulse.csv {flags} {more} --detector dfe --max-bits 2000 --out t.csv".split()) == 0
        return pd.read_csv("t.csv").errors.tolist()

    monkeypatch.chdir(tmp_path)
    Path("pulse.csv").write_text("age,value\n0,0\n0.5,6\n1,2\n3,0\n")
    assert errors(f"--over {field}={values}") == [errors(f"--{field} {value}")[0] for value in values.split(",")]
    assert "warning" not in capsys.readouterr().err
