"""The commands, for a passive sphere and for a tabulated response."""

import shlex

import numpy as np
import pytest

import mcnotebook as mc
from mcnotebook.__main__ import run

BITS = "".join(map(str, np.random.default_rng(0).integers(0, 2, 120)))
PASSIVE = "--passive --distance 8 --radius 4 --n-tx 3000 --symbol-time 0.25 --interval 0.05"
RESPONSE = "--response pulse.csv --sigma 0.3 --symbol-time 1 --interval 0.125"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pulse.csv").write_text("age,value\n0,0\n0.5,6\n1,2\n3,0\n")

    def command(line, code=0):
        assert run(shlex.split(line)) == code, capsys.readouterr().err
        out, messages = capsys.readouterr()
        assert code or "warning" not in messages, messages
        return messages if code == 2 else out.strip()

    return command


@pytest.mark.parametrize("flags", [PASSIVE, RESPONSE, f"{RESPONSE} --poisson --n-tx 99 --modulation csk4"])
def test_what_is_simulated_is_detected(command, flags):
    for name in "trace.csv", "trace.npz":
        command(f"simulate {flags} --bits {BITS} --out {name}")
    assert command(f"detect trace.csv --trace {flags} --llr llr.csv") == BITS
    assert command("detect trace.npz --truth trace.npz --detector dfe") == BITS
    assert command(f"detect trace.csv --follow {flags}") == BITS
    np.savetxt("bare.txt", mc.read_trace("trace.csv").value)
    assert command(f"detect bare.txt {flags} --symbols 10") in (BITS[:10], BITS[:20])
    assert "fits the readings" in command(f"check trace.csv {flags} --plot fit.png")
    assert "does not fit" in command(f"check trace.csv {flags} --background 300", 3)


def test_a_sweep_and_a_learned_response(command):
    command(f"simulate {RESPONSE} --bits {BITS} --out run.csv")
    command(f"detect run.csv --trace --symbol-time 1 --preamble {BITS[:40]} --save-response learned.npz")
    options = "--detector count_viterbi --max-bits 2000 --set max_states=16"
    for flags in "learned.npz --over sigma=0.3,9", "pulse.csv --symbol-time 1 --over sigma=0.3,9":
        rows = [row.split(",") for row in command(f"sweep --response {flags} {options}").splitlines()]
        assert int(rows[1][3]) == 0 < int(rows[2][3])


def accord_text(trace, timed=True):
    times = f"\t\tTime:\n\t\t\t{' '.join(f'{time:.4e}' for time in [0, *trace.time])} \n" * timed
    counts = f"\t\tMolID 0:\n\t\t\tCount:\n\t\t\t\t0 {' '.join(f'{count:.0f}' for count in trace.value)} \n"
    return f"Realization 0:\n\tActiveActor 0:\n\t\t{' '.join(BITS)} \n\tPassiveActor 1:\n{times}{counts}\n"


def test_a_passive_actor_of_accord_is_a_trace(command, tmp_path):
    command(f"simulate {PASSIVE} --bits {BITS} --out trace.csv")
    trace = mc.read_trace("trace.csv")
    (tmp_path / "out.txt").write_text(accord_text(trace))
    found = mc.read_trace("out.txt", actor=1)
    assert np.allclose(found.time[1:], trace.time) and np.array_equal(found.value[1:], trace.value)
    assert command(f"detect out.txt {PASSIVE} --truth out.txt") == BITS
    assert "--passive" in command("detect out.txt --distance 8", 2)
    (tmp_path / "out.txt").write_text(accord_text(trace, timed=False))
    assert "--first-snapshot" in command(f"detect out.txt {PASSIVE}", 2)
    assert command(f"detect out.txt {PASSIVE} --first-snapshot 0") == BITS


@pytest.mark.parametrize(
    "table, flags, cause",
    [
        ("0,0\n1,nan\n2,0\n", "", "NaN"),
        ("0,0\n1,\n2,3\n3,0\n", "", "NaN"),
        ("0,0\n1,-2\n2,0\n", "", "negative mean"),
        ("0,0\n1,2\n2,0\n", "--distance 5", "--distance has no meaning"),
        ("0,0\n1,2\n2,0\n", "--simulator brownian", "--simulator has no meaning"),
        ("0\n2\n0\n", "", "two columns"),
    ],
)
def test_mistakes_are_named(command, tmp_path, table, flags, cause):
    (tmp_path / "pulse.csv").write_text(table)
    assert cause in command(f"simulate --response pulse.csv {flags} --bits 101 --out trace.csv", 2)
    assert "need --passive" in command("simulate --sigma 1 --bits 101 --out trace.csv", 2)
