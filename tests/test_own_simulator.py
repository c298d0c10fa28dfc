"""A user's simulator, in `release`, `transmit`, sweeps and the command."""

from functools import partial

import numpy as np
import pytest

import mcnotebook as mc
from mcnotebook.__main__ import run

SOURCE = """
import numpy as np
import mcnotebook as mc

def leaky(channel, count, horizon, seed, rate={rate}):
    hits = mc.release(channel, count, horizon, seed=seed)
    alive = np.random.default_rng(seed + 1).exponential(size=len(hits)) > rate * hits.time
    return hits.time[alive], hits.direction[alive]
"""


def made(rate):
    exec(SOURCE.format(rate=rate), names := {"__name__": "mine"})
    return names["leaky"]


def test_it_gives_what_the_same_physics_built_in_gives():
    study = dict(detectors="legendre_viterbi", max_bits=30_000, progress=False, memory=6)
    own = mc.sweep(mc.Link(), {"rate": [0.5, 4]}, simulator=made(1), bins=20, **study)
    ours = mc.sweep(mc.Link(), {"degradation": [0.5, 4]}, **study)
    assert ((own.ber_low < ours.ber_high) & (own.ber_high > ours.ber_low)).all()


def test_a_steady_stream_has_its_history():
    hits = mc.transmit(
        mc.Link(n_tx=20_000, prior=1 - 1e-9, memory=3), np.ones(50), seed=1, simulator=made(0), steady=True
    )
    assert 0.97 < len(hits) / 400_000 < 1.003  # all but those older than 100 recordings


def test_an_edit_is_computed_anew(tmp_path):
    study = partial(mc.sweep, mc.Link(), None, "threshold", max_bits=2000, progress=False, released=10**5, bins=5)
    first, again, edited = (study(simulator=made(rate), results=tmp_path / "study.csv") for rate in (1, 1, 5))
    assert first.equals(again) and edited.errors[0] == study(simulator=made(5)).errors[0] != first.errors[0]


def test_the_command_compares_simulators(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(SOURCE.format(rate=3))
    simulators = f"simulator=exact,{tmp_path}/mine.py:leaky"
    assert run(["sweep", "--over", simulators, "--detector", "threshold", "--max-bits", "1000"]) == 0
    assert [row.split(",")[0] for row in capsys.readouterr().out.split()] == ["simulator", "exact", "leaky"]


@pytest.mark.parametrize(
    "simulator, cause",
    [
        (lambda count, rng: None, "must return Hits"),
        (lambda count, rng: ([np.inf], [[0, 0, 1]]), "only the molecules that landed"),
        (lambda count, rng: ([0.1] * (count + 1), [[0, 0, 1]] * (count + 1)), "at most once"),
        (lambda count, rng, size: None, "'size' with no value"),
        (lambda n, t: None, "must have a parameter count"),
    ],
)
def test_mistakes(simulator, cause):
    with pytest.raises(ValueError, match=cause):
        mc.release(mc.Channel(), 10, 1.0, simulator=simulator)
