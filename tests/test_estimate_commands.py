"""`mcnotebook estimate` and `detect --auto`, and files with no positions."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.spatial.transform import Rotation

import mcnotebook as mc
from mcnotebook.__main__ import run

DATA, HOWTO = Path(__file__).parent / "data", Path(__file__).parents[1] / "mcnotebook" / "data"
SAMPLES = [(HOWTO / "smoldyn_reaction_log.txt", HOWTO / "smoldyn_bits.txt")] + [
    (DATA / f"real/smoldyn_{name}.txt", DATA / f"real/smoldyn_{name}_bits.txt")
    for name in ("degrading", "flowing", "sticky")
]


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def shell(line, code=0):
        assert run(shlex.split(line)) == code, capsys.readouterr().err
        return capsys.readouterr()

    return shell


@pytest.mark.parametrize("path, truth", SAMPLES)
@pytest.mark.thorough
def test_smoldyn_as_it_is_and_moved_and_turned(shell, path, truth):
    sent = truth.read_text().strip()
    out, messages = shell(f"detect '{path}' --auto --symbols {len(sent)}")
    assert out.strip() == sent and "--radius 5 " in messages and "does not fit" not in messages
    hits = mc.read_hits(path)
    points = Rotation.from_rotvec([1, -2, 0.5]).apply(5 * hits.direction) + np.array([300, -41.5, 7])
    np.savetxt("moved.csv", np.column_stack([hits.time, 1e-6 * points]), delimiter=",", header="t,x (m),y (m),z (m)")
    flags = shell(f"estimate moved.csv --symbols {len(sent)} --plot fit.png").out
    assert "--center 0.0003,-4.15e-05,7e-06 " in flags and Path("fit.png").exists()
    assert shell(f"detect moved.csv {flags}").out.strip() == sent


def test_flags_are_held_and_bits_are_used(shell):
    path, truth = SAMPLES[0]
    flags, table = shell(f"estimate '{path}' --tx 0,0,12.5 --symbol-time 0.4 --start 0 --bits '{truth}'")
    assert "--tx 0,0,12.5 " in flags and "--symbol-time 0.4 " in flags and "--start" not in flags
    assert "diffusion" in table and "distance" not in table
    assert "give --truth" in shell(f"detect '{path}' --bits 0101", code=2).err


BITS, LINK = np.random.default_rng(0).integers(0, 2, 400), mc.Link(n_tx=1000, symbol_time=0.4)
SENT, TIME = "".join(map(str, BITS)), mc.transmit(LINK, BITS, seed=1).time
COUNTS, ENDS = np.histogram(TIME, 1600, (0, 160))[0], np.arange(1, 1601) / 10


def written(name):
    if name == "accord.txt":
        lists = (" ".join(map(str, each)) for each in (ENDS, COUNTS.cumsum()))
        text = "Realization 0:\n\tPassiveActor 1:\n\t\tTime:\n{}\n\t\tMolID 0:\n\t\t\tCount:\n{}\n"
        Path(name).write_text(text.format(*lists))
    {
        "bare.txt": lambda: np.savetxt(name, TIME),
        "named.csv": lambda: pd.DataFrame({"arrival time (ms)": 1000 * TIME}).to_csv(name),
        "series.csv": lambda: pd.Series(TIME).to_csv(name),
        "german.csv": lambda: pd.DataFrame({"t [s]": TIME}).to_csv(name, index=False, sep=";", decimal=","),
        "labelled.csv": lambda: pd.DataFrame({"time": TIME, "species": "A"}).to_csv(name, index=False),
        "times.npy": lambda: np.save(name, TIME),
        "times.mat": lambda: savemat(name, {"t": TIME, "D": 79.4}),
        "ends.csv": lambda: pd.DataFrame({"t": ENDS, "counts": COUNTS}).to_csv(name, index=False),
        "middles.txt": lambda: np.savetxt(name, np.column_stack([ENDS - 0.05, COUNTS])),
        "totals.csv": lambda: pd.DataFrame({"time": [0, *ENDS], "cumulative": [0, *COUNTS.cumsum()]}).to_csv(name),
        "counts.npz": lambda: np.savez(name, time=ENDS, n_hits=COUNTS),
        "accord.txt": lambda: None,
    }[name]()
    return mc.read_hits(name)


@pytest.mark.parametrize(
    "name", ["bare.txt", "named.csv", "series.csv", "german.csv", "labelled.csv", "times.npy", "times.mat"]
)
@pytest.mark.first_cases(2)
def test_files_of_times(shell, name):
    hits = written(name)
    assert not hits.placed and np.allclose(hits.time, TIME, rtol=1e-12) and not hits.resolution


@pytest.mark.parametrize("name", ["ends.csv", "middles.txt", "totals.csv", "counts.npz", "accord.txt"])
@pytest.mark.first_cases(1)
def test_files_of_counts(shell, name):
    hits, expected = written(name), mc.Hits.from_counts(COUNTS, 0.1)
    assert (
        not hits.placed
        and np.allclose(hits.time, expected.time)
        and np.allclose([hits.duration, hits.resolution], [160, 0.1])
    )


@pytest.mark.parametrize(
    "columns, header, question, answer",
    [
        ([COUNTS], "", "interval", {"interval": 0.1}),
        ([ENDS, COUNTS.cumsum()], "", "running total", {"columns": "total=1"}),
        ([ENDS, COUNTS.cumsum()], "time count", "running total", {"columns": "total=1"}),
        ([np.arange(1601) / 10, [0, *COUNTS]], "t n", "first_snapshot", {"first_snapshot": 0}),
        ([ENDS, COUNTS, COUNTS[::-1]], "", "name them", {"columns": "time,count"}),
        ([ENDS, COUNTS], "t signal", "name them", {"columns": "count=1"}),
    ],
)
@pytest.mark.first_cases(2)
def test_counts_that_can_mean_two_things(shell, columns, header, question, answer):
    np.savetxt("counts.txt", np.column_stack(columns), "%.10g", header=header, comments="")
    with pytest.raises(ValueError, match=question):
        mc.read_hits("counts.txt")
    assert np.allclose(mc.read_hits("counts.txt", **answer).time, mc.Hits.from_counts(COUNTS, 0.1).time)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("count\n3\n1\n\n4\n0\n", "interval may be missing"),
        ("time\n0.1\n0.2\n0.3\n0.4\n0.5\n0.6\n", "we need time with"),
    ],
)
def test_a_gap_or_a_lost_column(shell, text, cause):
    Path("counts.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        mc.read_hits("counts.csv", interval=0.1)


@pytest.mark.parametrize("name", ["bare.txt", "ends.csv"])
@pytest.mark.thorough
def test_no_places_by_command(shell, name):
    written(name)
    assert shell(f"detect {name} --auto --symbols 400").out.strip() == SENT
    assert "give one of --distance" in shell(f"estimate {name}", code=2).err
    flags = shell(f"estimate {name} --distance 12.5 --symbols 400").out
    assert shell(f"detect {name} {flags}").out.strip() == SENT
    assert "with --distance, or give --auto" in shell(f"detect {name}", code=2).err
