"""Files that are easy to misread. Each has its right answer: the hits, or a message that names the cause."""

import os
import re
import subprocess
import sys
import threading

import numpy as np
import pytest
from conftest import CLEAN, FAULTS, LINK, SENT, same

import mcnotebook as mc

ACCORD = "--tx 0,0,12.5e-6 --symbol-time 0.4"


@pytest.mark.parametrize(
    "name",
    "01_named_plus_matrix.npz 03_savetxt_header.txt 03_t_hit_ms.csv 08_unit_vectors.npz 10_pandas_unnamed_angles.csv "
    "13_t_hit.csv 14_hits.csv.gz 14_hits.parquet 14_hits.xlsx".split(),
)
def test_clean(name, detect):
    assert same(mc.read_hits(FAULTS / name, radius=5)) and detect(f"{name} {LINK} --symbols 10") == (SENT, "")


@pytest.mark.parametrize(
    "line", ["02_two_structs.mat", "13_mcell_style.dat", "clean.csv --truth 04_bits_two_columns.csv"]
)
def test_the_flag_that_a_question_shows_gives_the_clean_result(line, detect):
    flag = re.search(r"(?:as|as with) (--\S+ \S+?)(\. If|$)", detect(f"{line} {LINK} --symbols 10", 2)[1])[1]
    assert detect(f"{line} {LINK} --symbols 10 {flag}")[0] == SENT


def test_either_struct_can_be_chosen():
    first, second = (mc.read_hits(FAULTS / "02_two_structs.mat", part=part) for part in ("rx1", "rx2"))
    assert same(first) and not np.array_equal(first.time, second.time)


@pytest.mark.parametrize("name", ["bits.txt", "13_bits_exponent.csv", "13_bits_index.csv"])
def test_the_ten_bits(name, detect):
    out, messages = detect(f"clean.csv {LINK} --truth {name}")
    assert out == SENT and messages.startswith("0 errors in 10 bits")


@pytest.mark.parametrize(
    "line, code, cause",
    [
        (f"clean.csv {LINK} --truth 04_bits_series.csv", 0, "shifted by 1.*BER would be 0,.*heading"),
        (f"clean.csv {LINK} --truth 04_bits_series.csv --symbols 10", 0, "shifted by 1"),
        (f"clean.csv {LINK} --truth 04_bits_empty_cell.csv", 2, "line 4.*empty"),
        (f"05_accord_offset.txt {ACCORD}", 2, "straddle the symbols.*0.2 s"),
        (f"05_accord_early.txt {ACCORD}", 2, "straddle the symbols.*0.1 s"),
        (f"09_accord_no_hits.txt {ACCORD} --molecule 0", 0, "there is no hit"),
        (f"11_accord_own_truth.txt {ACCORD} --truth 11_accord_own_truth.txt", 0, "first 4 of 5.*\n0 errors in 4"),
        (f"12_log_2d.txt {LINK}", 2, "2-D"),
        (f"06_api_named.csv {LINK}", 2, "--interval"),
    ],
)
def test_the_cause_is_named(line, code, cause, detect):
    assert re.search(cause, detect(line, code)[1])


def test_accord_that_is_right(detect):
    aligned = mc.read_hits(FAULTS / "05_accord_aligned_control.txt")
    assert np.bincount((aligned.time / 0.4).astype(int)).cumsum().tolist() == [5, 6, 19, 32, 37, 37, 52, 63, 79, 91]
    assert detect(f"05_accord_aligned_control.txt {ACCORD}")[1] == ""
    assert detect(f"09_accord_no_hits.txt {ACCORD}") == ("10110", "")


@pytest.mark.parametrize(
    "name, interval, count",
    [
        ("06_snapshots_long.csv", None, 77),
        ("06_snapshots_long.csv", 0.4, 77),
        ("06_api_named.csv", 0.4, 116),
        ("06_listmolssurf.txt", 0.4, 116),
        ("06_smoldyn_api.txt", 0.4, 62),
        ("12_listmols2_states.txt", 2, 116),
        ("12_molpos.txt", None, 86),
        ("13_unit_twice.csv", None, 60),
    ],
)
def test_each_molecule_counts_once(name, interval, count):
    hits = mc.read_hits(FAULTS / name, interval=interval, radius=5)
    assert len(hits) == count == len(np.unique(hits.direction, axis=0)) and hits.duration <= 4 + 1e-9


def test_a_hit_lies_in_the_interval_before_its_first_snapshot():
    hits = mc.read_hits(FAULTS / "06_snapshots_long.csv")
    assert hits.resolution == 0.4 and np.allclose(hits.time, (CLEAN.time[:77] // 0.4 + 0.5) * 0.4)


def test_an_appended_log_has_two_realizations(tmp_path):
    path = FAULTS / "07_reaction_log_appended.txt"
    with pytest.warns(UserWarning, match="2 realizations"):
        assert len(mc.read_hits(path)) == 111
    assert [len(mc.read_hits(path, realization=each)) for each in (0, 1, "all")] == [111, 126, 237]
    (tmp_path / "shuffled").write_text("".join(np.random.default_rng(0).permutation(path.read_text().splitlines(True))))
    assert len(mc.read_hits(tmp_path / "shuffled")) == 237


def test_every_output_command_of_smoldyn():
    folder = FAULTS.parent / "smoldyn"
    events = mc.read_hits(folder / "reaction_log.txt")
    for name in "listmols2", "listmols3", "listmols4", "listmolssurf", "listmolssurf_from_python", "molpos":
        hits = mc.read_hits(folder / f"{name}.txt", interval=0.2)
        assert np.allclose(hits.time, (events.time // 0.2 + 0.5) * 0.2) and hits.duration == pytest.approx(0.8), name
        assert np.allclose(np.sort(hits.direction, axis=0), np.sort(events.direction, axis=0), atol=1e-5)
    with pytest.raises(ValueError, match="no time.*listmols3"):
        mc.read_hits(folder / "listmols.txt")


def test_a_library_of_the_authors(detect, tmp_path):
    """The sample has their layout, but ones for all probabilities. We put real numbers in."""
    layout, path, link = FAULTS / "14_authors_style_library.npz", tmp_path / "theirs.npz", mc.Link(symbol_time=0.4)
    with pytest.raises(ValueError, match="probabilities"):
        mc.load(layout, link)
    exact = mc.exact_library(link, order=6, bins=4)
    with np.load(layout) as arrays:
        np.savez(path, **dict(arrays, coeffs=exact.coefficients, rel_mass=exact.bin_mass, tap_prob=exact.capture))
    library = mc.load(path, link)
    assert library.channel == link.channel and np.array_equal(library.coefficients, exact.coefficients)
    assert detect(f"clean.csv --tx 0,0,12.5 --symbols 10 --library '{path}'") == (SENT, "")
    assert "--tx" in detect(f"clean.csv --library '{path}'", 2)[1]
    for given, cause in (None, "which channel"), (mc.Link(), "symbol_time"):
        with pytest.raises(ValueError, match=cause):
            mc.load(path, given)


def test_hits_of_the_authors(tmp_path):
    torch = pytest.importorskip("torch")
    tensors = {"t": torch.tensor(CLEAN.time).float(), "xyz": torch.tensor(5 * CLEAN.direction).float()}
    for zipped in True, False:
        stored = tensors | {"idx": torch.arange(len(CLEAN)), "nof_molecules": 500}
        torch.save(stored, tmp_path / "hits.pt", _use_new_zipfile_serialization=zipped)
        assert same(mc.read_hits(tmp_path / "hits.pt"))

    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    torch.save(tensors | {"more": MakesAFolder()}, tmp_path / "code.pt")
    with pytest.raises(ValueError, match="more than tensors"):
        mc.read_hits(tmp_path / "code.pt")
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("module, extra", [("torch", "torch"), ("pyarrow.parquet", "parquet"), ("openpyxl", "excel")])
def test_a_missing_reader_is_named(module, extra, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "hits.pt").write_bytes(b"\x80\x02\x8a\nl\xfc\x9c")
    path = {"torch": tmp_path / "hits.pt", "parquet": FAULTS / "14_hits.parquet", "excel": FAULTS / "14_hits.xlsx"}
    with pytest.raises(ValueError, match=rf"pip install {module.partition('.')[0]}.*\[{extra}\]"):
        mc.read_hits(path[extra])


@pytest.mark.thorough
def test_standard_input():
    command = [sys.executable, "-m", "mcnotebook", "detect", "-", *LINK.split(), "--symbols", "10"]
    done = subprocess.run(command, input=(FAULTS / "14_hits.csv.gz").read_bytes(), capture_output=True, check=True)
    assert done.stdout.decode().strip() == SENT


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("name", ["clean.csv", "01_named_plus_matrix.npz", "14_hits.xlsx"])
def test_a_pipe(name, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[(FAULTS / name).read_bytes()], daemon=True).start()
    assert same(mc.read_hits(pipe))
