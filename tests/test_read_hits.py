"""Files from other programs and other people: read rightly, or refused with the cause."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import mcnotebook as mc

DATA, SAMPLES = Path(__file__).parent / "data", Path(__file__).parents[1] / "mcnotebook" / "data"
SENT = [int(bit) for bit in (SAMPLES / "smoldyn_bits.txt").read_text().strip()]
SMOLDYN = mc.Link(n_tx=200, symbol_time=0.4)
TRUE = mc.transmit(mc.Link(mc.Channel(direction=(1, 2, 2))), [1, 0, 1], seed=1)
TABLE = pd.DataFrame(np.column_stack([TRUE.time, 5 * TRUE.direction]), columns=list("txyz"))
CLEAN = TABLE.to_csv(index=False, lineterminator="\n")
HEADER, ROWS = CLEAN.split("\n", 1)
LINES = CLEAN.splitlines()
ANGLES = pd.DataFrame({"t": TABLE.t, "theta": np.arccos(TABLE.z / 5), "phi": np.arctan2(TABLE.y, TABLE.x)})
DEGREES = ANGLES * [1, 180 / np.pi, 180 / np.pi]


def csv(table, header=True, **options):
    return table.to_csv(index=False, header=header, lineterminator="\n", **options)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "hits").write_bytes(content.encode() if isinstance(content, str) else content)
        return mc.read_hits(tmp_path / "hits", **options)

    return read


def binary(write, *arguments, **named):
    write(buffer := io.BytesIO(), *arguments, **named)
    return buffer.getvalue()


WITH_UNITS = "Time (s),X (µm),Y (µm),Z (µm)\n" + ROWS
SAME = {
    "clean": CLEAN,
    "no header": ROWS,
    "no last newline": CLEAN.rstrip(),
    **{name: WITH_UNITS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": "t [s]  x (um) y (um) z (um)\n" + re.sub("^|,", "   ", ROWS, flags=re.MULTILINE),
    "padded": CLEAN.replace(",", " , "),
    "semicolons": "sep=;\n" + csv(TABLE, sep=";", decimal=","),
    "blanks and commas": csv(TABLE, header=False, sep=" ", decimal=","),
    "quoted": csv(TABLE, quoting=1, decimal=","),
    "other units": csv(TABLE * 1000, header=["T [ms]", "x_nm", "y/nm", "z in nm"]),
    "row of units": csv(TABLE * [1000, 1e-6, 1e-6, 1e-6]).replace("\n", "\nms,m,m,m\n", 1),
    "title": 'Run 3, d 12.5 r 5 D 79.4\n"a "quote\n# 1 2 3 4\n\n' + CLEAN,
    "title and no header": "My hits\n% 1,2,3,4\n" + ROWS,
    "savetxt": binary(np.savetxt, TABLE, delimiter=",", header="t x y z", footer="the end"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n  \n", 5),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "extra columns": TABLE.assign(note='a, "b"', serial=7)[["note", "z", "serial", "x", "t", "y"]].to_csv(),
    "unsorted": csv(TABLE[::-1]),
    "radians": csv(ANGLES),
    "degrees": csv(DEGREES, header=False),
    "stated degrees": csv(DEGREES[["phi", "t", "theta"]], header=["Azimuth (°)", "time", "Polar angle (°)"]),
    "npy": binary(np.save, TABLE.to_numpy()),
    "npz": binary(np.savez, **ANGLES),
    "mat": binary(savemat, {"t": TABLE.t.to_numpy(), "pos": TABLE.to_numpy()[:, 1:].T, "radius": 5}),
}


@pytest.mark.parametrize("name", SAME)
def test_same_hits(read, name):
    hits = read(SAME[name], radius=5)
    assert np.allclose(hits.time, TRUE.time, rtol=1e-12) and np.allclose(hits.direction, TRUE.direction, atol=1e-12)


@pytest.mark.parametrize(
    "content, options",
    [
        (csv(TABLE[list("zyxt")].assign(n=1), header=False), {"columns": ["z", "y", "x", "t"]}),
        (csv(TABLE, header=list("abcd")), {"columns": "t,x,y,z"}),
        (csv(TABLE, header=["when", "p", "q", "r"]), {"columns": {"time": "When", "x": "p", "y": 2, "z": "r"}}),
        (csv((TABLE + [0, 1, -2, 3]) * 1e-6), {"center": (1e-6, -2e-6, 3e-6), "unit": "m", "columns": "t/s,x,y,z"}),
    ],
)
def test_options(read, content, options):
    assert np.allclose(read(content, **options).direction, TRUE.direction)


def with_line(number, text):
    return "\n".join([*LINES[: number - 1], text, *LINES[number:]]) + "\n"


REFUSED = [
    (with_line(7, "0.1,nan,0,5"), {}, "line 7"),
    ("# a\n\n" + with_line(7, "0.1,,0,5").replace("\n", "\n\n", 2), {}, "line 11 has an empty field"),
    (with_line(7, "0.1,#N/A,0,5"), {}, "line 7"),
    (with_line(7, "#DIV/0!,0,0,5"), {}, "line 7"),
    (with_line(2, "#N/A,0,0,5"), {}, "line 2"),
    (with_line(7, "#####,0,0,5"), {}, "line 7"),
    ("t,theta,phi\n0.1,0.4,\n0.2,0.5,\n", {}, "line 2"),
    (with_line(7, "0.1,inf,0,5"), {}, "line 7"),
    (with_line(7, "-0.1,0,0,5"), {}, "line 7.*negative"),
    (with_line(7, "1e15,0,0,5"), {"duration": 1}, "line 7.*limit"),
    (with_line(7, "1e8,0,0,5"), {}, "line 7.*far beyond"),
    (with_line(7, f"{TRUE.time[5]},0,0,50"), {}, "line 7 is 50 µm"),
    (with_line(7, "0.1,0,0,5,0.2,0,0,5"), {}, "line 7.*run together"),
    (with_line(7, HEADER), {}, "line 7"),
    (with_line(2, "0.1,0"), {}, "line 2"),
    (with_line(2, "0.1,0,0"), {}, "line 2"),
    (with_line(2, "oops,0,0,5"), {}, "line 2"),
    ("oops,0,0,5\n" + ROWS, {}, "line 1"),
    ("0.1,0\n" + ROWS, {}, "line 1"),
    (CLEAN + "0.7,3", {}, f"line {len(LINES) + 1}.*cut off"),
    (csv(TABLE, sep=";", decimal=",") + "1.234;0;0;5\n", {}, "decimal mark"),
    (csv(TABLE, header=False, decimal=",", quoting=3, sep=";").replace(";", ","), {}, "columns"),
    (CLEAN, {"center": (0, 0, 0.2)}, "suggest `center=0,0,0"),
    (CLEAN, {"radius": 4.9}, "suggest `radius=5"),
    (CLEAN, {"radius": 5, "unit": "mm"}, "suggest `unit=um"),
    (CLEAN, {"unit": "m"}, "check `unit`"),
    (csv(TABLE * [1, 1e-6, 1e-6, 1e-6]), {}, "check `unit`"),
    (csv(TABLE + [0, 0, -12.5, 0]), {}, "suggest `center=0,-12.5,0"),
    (csv(TABLE[list("xyzt")].abs(), header=False), {}, "no sphere|not on the stated sphere"),
    (WITH_UNITS, {"unit": "nm"}, "disagree"),
    (csv(TABLE, header=["t (days)", "x", "y", "z"]), {}, "not a unit of time"),
    (csv(TABLE.assign(time=1)), {}, "more than one column"),
    (csv(TABLE, header=list("abcd")), {}, "name them"),
    (csv(TABLE[list("xyz")]), {}, "we need time"),
    (csv(ANGLES, header=["t", "phi", "theta"]), {}, "polar.*another order"),
    (CLEAN, {"actor": 1}, "no meaning"),
    ("", {}, "empty"),
    ("words alone\n", {}, "no table"),
    (b"\x1f\x8b\x08\0" + bytes(range(256)), {}, "gzip file is damaged"),
    (bytes(range(256)), {}, "not text"),
    (SAME["npy"][:-50], {}, "damaged"),
    (SAME["npz"][:-50], {}, "damaged"),
    (SAME["mat"][:-50], {}, "damaged"),
    (
        SAME["npy"].replace(f"({len(TRUE)}, 4), }}".encode() + b" " * 12, f"({len(TRUE)}{'0' * 12}, 4), }}".encode()),
        {},
        "damaged",
    ),
    (b"MATLAB 7.3 MAT-file" + bytes(200), {}, "-v7"),
]


@pytest.mark.parametrize("content, options, cause", REFUSED, ids=[case[2] for case in REFUSED])
def test_refused(read, content, options, cause):
    with pytest.raises(ValueError, match=f"hits: .*({cause})"):
        read(content, **options)


def test_header_alone_is_no_hits(read):
    with pytest.warns(UserWarning, match="no hit"):
        assert len(read(HEADER + "\n", duration=1.0)) == 0


def test_late_hits_are_counted_aloud(read):
    late = np.count_nonzero(TRUE.time >= 0.4)
    with pytest.warns(UserWarning, match=f"^{late} of {len(TRUE)} hits come after 0.4 s"):
        assert len(read(CLEAN, duration=0.4)) == len(TRUE) - late


@pytest.mark.parametrize("separator", [" ", ","])
def test_smoldyn(read, separator):
    log, listed = (
        path.read_text().replace(" ", separator)
        for path in (SAMPLES / "smoldyn_reaction_log.txt", DATA / "smoldyn_listmols3.txt")
    )
    events, snapshots = read(log), read(listed, interval=0.00025)
    assert mc.LegendreViterbi(SMOLDYN).detect(events).bits.tolist() == SENT
    assert mc.LegendreViterbi(SMOLDYN).detect(snapshots).bits.tolist() == SENT[:30]
    assert np.allclose(read(log, interval=0.00025).time[: len(snapshots)], snapshots.time, rtol=0, atol=1e-9)

    again = "".join(re.sub(r"^\d+", "48001", line) for line in listed.splitlines(True))
    assert np.array_equal(read(listed + again, interval=0.00025).time, snapshots.time)
    with pytest.raises(ValueError, match="interval"):
        read(listed)
    with pytest.raises(ValueError, match="molecule decay, hit; choose"):
        read(log + separator.join(["1.0", "decay", "0", "0", "9", "1\n"]))
    assert len(read(log + separator.join(["1.0", "decay", "0", "0", "9", "1\n"]), molecule="hit")) == 4151


ACCORD, AT = (DATA / "accord.txt").read_text(), {"center": (0, 12.5e-6, 0), "realization": 0}


def test_accord(read):
    link = mc.Link(mc.Channel(direction=(0, -1, 0)), n_tx=300, symbol_time=0.5)
    for realization, counts in enumerate(re.findall(r"Count:\s+(.*)", ACCORD)):
        hits = read(ACCORD, **AT | {"realization": realization})
        assert (hits.resolution, hits.duration) == (0.05, pytest.approx(1.5))
        assert np.bincount((hits.time / 0.05).astype(int), minlength=30).cumsum().tolist() == list(
            map(int, counts.split())
        )
        assert mc.LegendreViterbi(link).detect(hits).bits.tolist() == [1, 0, 1]
    with pytest.warns(UserWarning, match="2 realizations"):
        assert len(read(ACCORD, center=AT["center"])) == len(read(ACCORD, **AT))


def test_accord_options_and_damage(read):
    first = ACCORD[: ACCORD.index("Realization 1")]
    timeless, two = (
        re.sub(r"\t+Time:\n.*\n", "", first),
        first + first[first.index("\tPassive") :].replace("Actor 1", "Actor 2"),
    )
    expected = read(first, **AT).time
    assert np.allclose(read(timeless, **AT, interval=0.05, first_snapshot=0.05).time, expected)
    assert np.array_equal(read(two, **AT, actor=2).time, expected)
    for content, options, cause in [
        (timeless, {}, "no times"),
        (two, {}, "actor 1, 2"),
        (first[: first.index("\t\t\tCount")], {}, "no positions and no counts"),
        (first[:-300], {}, "line 40.*cut off"),
        (first[: first.rindex("\n", 0, -5)], {}, "cut off"),
        (first.replace("-2.566129e-06", "-2.566128e-06", 1), {}, "moved or gone"),
        (first, {"unit": "um"}, "disagree"),
        (first, {"duration": 2.0}, "ends at 1.5"),
        (first, {"realization": 5}, "and not 5"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read(content, **AT | options)


@pytest.mark.parametrize("snapshots", [1, 4, 16])
def test_coarse_times_get_a_coarse_library(kind, snapshots):
    """A detector must act as one that was built with a bin for each snapshot."""
    link, interval = mc.Link(), 0.2 / snapshots
    exact = mc.transmit(link, np.random.default_rng(2).integers(0, 2, 2000), seed=3)
    hits = mc.Hits((exact.time // interval + 0.5) * interval, exact.direction, exact.duration, resolution=interval)
    ours, built = kind(link).detect(hits), kind(link, mc.exact_library(link, bins=snapshots)).detect(exact)
    assert np.mean(ours.bits != built.bits) <= (0.003 if 100 % snapshots else 0)  # 16 bins are cut from 100


def test_snapshots_that_fit_badly():
    hits = mc.Hits([0.015], [[0, 0, 1]], 3.6, resolution=0.03)
    with pytest.warns(UserWarning, match="do not divide"):
        mc.Threshold(mc.Link()).detect(hits)
    with pytest.raises(ValueError, match="use bins=10"):
        mc.fit_library(mc.Link(symbol_time=0.3), hits, 10)


def test_a_header_of_angles_inside_a_comment(tmp_path):
    """Its order and its units are not those that would be guessed."""
    path = tmp_path / "angles.txt"
    path.write_text("#### 2 runs, 3 ms\n# phi (deg) theta (deg) t (ms)\n0 3 100\n")
    hits = mc.read_hits(path)
    assert np.allclose([*hits.time, *hits.direction[0]], [0.1, np.sin(np.radians(3)), 0, np.cos(np.radians(3))])
