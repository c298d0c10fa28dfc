"""Hits and bits as people write them, with the tools that they use. Each comes back, or is refused with the cause."""

import bz2
import gzip
import io
import lzma
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import mcnotebook as mc
from mcnotebook._files.bits import read_bits
from mcnotebook._support import checks

BITS = np.array([0, 1, 1, 0, 1, 0, 0, 1, 1, 1, 0, 1])
TRUE = mc.transmit(mc.Link(mc.Channel(direction=(1, 2, 2)), symbol_time=0.4), BITS, seed=1)
T, XYZ = TRUE.time, 5 * TRUE.direction
MATRIX = np.column_stack([T, XYZ])
FRAME, SMALL = pd.DataFrame(MATRIX, columns=list("txyz")), pd.DataFrame(MATRIX * 1000, columns=list("txyz"))
ROWS, SMALL_ROWS = (each.to_csv(index=False, header=False, lineterminator="\n") for each in (FRAME, SMALL))
IN_MS = FRAME.assign(t=1000 * T).to_csv(index=False, header=False, lineterminator="\n")
IDS = FRAME.assign(id=range(len(T)))


def binary(write, *arguments, **named):
    write(buffer := io.BytesIO(), *arguments, **named)
    return buffer.getvalue()


def opened(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def workbook(**sheets):
    with pd.ExcelWriter(buffer := io.BytesIO()) as writer:
        for name, (frame, options) in sheets.items():
            frame.to_excel(writer, sheet_name=name, **options)
    return buffer.getvalue()


def zipped(text):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("hits.csv", text)
    return buffer.getvalue()


def r_table(frame, separator, corner):
    head = separator.join([*corner, *(f'"{name}"' for name in frame)])
    return "\n".join([head, *(separator.join([f'"{k}"', *map(str, row)]) for k, row in enumerate(frame.values, 1))])


def with_attrs(frame, **attrs):
    (copy := frame.copy()).attrs.update(attrs)
    return copy


npz, mat, savetxt = partial(binary, np.savez), partial(binary, savemat), partial(binary, np.savetxt)
SAME = {
    "pandas": FRAME.to_csv(),
    "pandas, no names": pd.DataFrame(MATRIX).to_csv(),
    "pandas, no names or index": pd.DataFrame(MATRIX).to_csv(index=False),
    "pandas, index alone": FRAME.to_csv(header=False),
    "pandas, shuffled": pd.DataFrame(MATRIX).sample(frac=1, random_state=0).to_csv(),
    "pandas, saved twice": pd.read_csv(io.StringIO(pd.DataFrame(MATRIX).to_csv())).to_csv(index=False),
    "pandas, printed": FRAME.to_string(float_format="{:.12f}".format),
    "pandas, concatenated": pd.concat([FRAME[:90], FRAME[90:].reset_index(drop=True)]).reset_index().to_csv(),
    "pandas, time as index": FRAME.set_index("t").to_csv(),
    "other times": FRAME.assign(t_release=0.0, x_start=1.0).to_csv(index=False),
    "words for units": SMALL.to_csv(header=["arrivalTimeMs", "x_nanometres", "Y (nanometers)", "z_nm"], index=False),
    "savetxt, unknown time": savetxt(MATRIX * [1000, 1, 1, 1], header="when[ms] x y z"),
    "savetxt, unknown names": savetxt(MATRIX * 1000, header="a(ms) b(nm) c(nm) d(nm)"),
    "savetxt, units below": savetxt(MATRIX * 1000, header="t x y z\nms nm nm nm"),
    "savetxt, units above": savetxt(MATRIX * 1000, header="units: ms, nm\nt x y z"),
    "savetxt, units alone": savetxt(MATRIX * 1000, header="[ms] [nm] [nm] [nm]"),
    "savetxt, footer": savetxt(MATRIX * [1000, 1, 1, 1], footer="time in ms"),
    "a title with a unit": "All times in milliseconds, symbol time 0.4 s\n" + IN_MS,
    "a title of four words": "# my very first run\n" + ROWS,
    "a row of units alone": "ms,nm,nm,nm\n" + SMALL_ROWS,
    "a row commented out": FRAME.to_csv() + "#999,0.5,0,0,5\n",
    "R, write.csv": r_table(SMALL.set_axis(["time..ms.", "x..nm.", "y..nm.", "z..nm."], axis=1), ",", ['""']),
    "R, write.table": r_table(FRAME, " ", []),
    "R, a matrix": r_table(FRAME.set_axis(["V1", "V2", "V3", "V4"], axis=1), ",", ['""']),
    "MATLAB, writetable": "t,pos_1,pos_2,pos_3\n" + ROWS,
    "MATLAB, array2table": "hits1,hits2,hits3,hits4\n" + ROWS,
    "MATLAB, workspace": mat({"t_hit": T, "xyz": XYZ, "T": 4.8, "t": np.arange(9.0), "tx": [0, 0, 9], "A": np.eye(4)}),
    "MATLAB, matrices": mat({"hits": MATRIX, "R": np.eye(3), "t": np.arange(9.0)}),
    "MATLAB, nested": mat({"sim": {"par": {"D": 79.4, "t": 1}, "out": {"t": 1000 * T, "pos": XYZ, "unit": "ms"}}}),
    "MATLAB, a struct a hit": mat({"hits": np.rec.fromarrays(MATRIX.T, names="t,x,y,z")}),
    "MATLAB, importdata": mat({"s": {"data": MATRIX[:, ::-1], "colheaders": np.array(list("zyxt"), object)}}),
    "npz, units in names": npz(t_ms=1000 * T, pos_nm=1000 * XYZ),
    "npz, units in variables": npz(t=1000 * T, r=1000 * XYZ, time_unit="ms", length_unit="nm"),
    "npz, a unit in the matrix's name": npz(hits_ms=MATRIX * [1000, 1, 1, 1]),
    "npz, another matrix": npz(t=T, position=XYZ, velocity=2 * XYZ, bits=BITS),
    "COMSOL": "% Model: cell.mph\n% Dimension: 3\n% Length unit: nm\n% Index  Time (ms)  qx @ t=5  qy @ t=5  qz @ t=5\n"
    + SMALL.to_csv(header=False, sep=" "),
    "COMSOL, CSV": "% Model,cell.mph\n% Length unit,nm\n% x,y,z,t (ms)\n"
    + SMALL[list("xyzt")].to_csv(header=False, index=False),
    "directions": FRAME.mul([1, 0.2, 0.2, 0.2]).to_csv(header=["t", "ux", "uy", "uz"]),
    "xlsx": workbook(
        notes=(pd.DataFrame({"D": [79.4]}), {}), hits=(FRAME, {"startrow": 3, "startcol": 2, "index": False})
    ),
    "xlsx, no names": workbook(hits=(pd.DataFrame(MATRIX), {})),
    "parquet, time as index": binary(FRAME.set_index("t").to_parquet),
    "parquet, units in attrs": binary(with_attrs(SMALL, units="ms, nm").to_parquet),
    "parquet, no names": binary(pd.DataFrame(MATRIX).rename(columns=str).sample(frac=1, random_state=0).to_parquet),
    "bzip2": bz2.compress(ROWS.encode()),
    "xz": lzma.compress(npz(t=T, pos=XYZ)),
    "zip": zipped(ROWS),
    "one of each label": IDS.assign(run=3, species="A", receiver="left").to_csv(),
}


@pytest.mark.parametrize("name", SAME)
def test_same_hits(name):
    hits = mc.read_hits(opened(SAME[name]), radius=5)
    assert np.allclose(hits.time, T, rtol=1e-9) and np.allclose(hits.direction, TRUE.direction, atol=1e-9)


TWO = pd.concat([FRAME.assign(kind="a"), FRAME.assign(t=T / 2, kind="b")])
CHOSEN = [
    ("when (ms),a,b,c\n" + IN_MS, {"columns": "t,x,y,z"}),
    ("# when_ms a b c\n" + IN_MS, {"columns": "t,x,y,z"}),
    ("when,a,b,c\nms,um,um,um\n" + IN_MS, {"columns": {"t": 0, "x": 1, "y": 2, "z": 3}}),
    ("when (ms),x,y,z\n" + IN_MS, {"columns": "time=when"}),
    (FRAME.assign(t_hit=T, t=0).to_csv(), {"columns": {"time": "t_hit"}}),
    (npz(when=T, pos=XYZ, other=np.eye(4)), {"columns": {"time": "when"}}),
    (FRAME.mul([1, 0.2, 0.2, 0.2]).to_csv(index=False), {"columns": "ux=1,uy=2,uz=3"}),
    (TWO.rename(columns={"kind": "species"}).to_csv(), {"molecule": "a"}),
    (TWO.rename(columns={"kind": "receiver"}).to_csv(), {"actor": "a"}),
    (TWO.rename(columns={"kind": "run"}).to_csv(), {"realization": "a"}),
    (TWO.to_csv(), {"realization": 0}),
    (npz(first=MATRIX, second=2 * MATRIX), {"part": "first"}),
    (mat({"rx": np.array([{"t": T / 2, "pos": XYZ}, {"t": T, "pos": XYZ}])}), {"part": "rx(2)"}),
    (workbook(a=(SMALL, {}), b=(FRAME, {})), {"part": "b"}),
    (IDS.assign(id=IDS.id % 17).to_csv(), {"columns": "id=none"}),
    (pd.concat([IDS, IDS.assign(t=T + 1, x=-XYZ[:, 0])]).sort_values("t").to_csv(), {"columns": "id=id"}),
]


@pytest.mark.parametrize("content, options", CHOSEN, ids=range(len(CHOSEN)))
def test_same_hits_once_told(content, options):
    hits = mc.read_hits(opened(content), radius=5, **options)
    assert np.allclose(hits.time, T, rtol=1e-9) and np.allclose(hits.direction, TRUE.direction, atol=1e-9)


def snapshots(frame, interval=0.4):
    return pd.concat([frame[time >= T].assign(t=time) for time in interval * np.arange(1, 13)])


DRIFTING = snapshots(IDS).pipe(lambda rows: rows.assign(x=rows.x * (1 + 1e-4 * rows.t)))


@pytest.mark.parametrize(
    "content",
    [
        snapshots(FRAME).to_csv(index=False),
        snapshots(FRAME).to_csv(index=False, header=False),
        snapshots(IDS).sort_values(["id", "t"]).to_csv(),
        snapshots(IDS).sample(frac=1, random_state=0).assign(id=lambda rows: "m" + rows.id.astype(str)).to_csv(),
        DRIFTING.to_csv(),
        binary(snapshots(IDS).to_parquet),
        binary(np.save, snapshots(FRAME).to_numpy()),
    ],
    ids=range(7),
)
def test_snapshots(content):
    hits = mc.read_hits(opened(content))
    assert hits.resolution == 0.4 and np.allclose(hits.time, (T // 0.4 + 0.5) * 0.4)


def test_a_sensor_with_patches_makes_no_snapshots():
    for patches in 1, 2, 6, 40:
        places = 5 * mc.Sensor(patches=patches).observe(TRUE).direction
        for time in T, T.round(2), np.ceil(T / 0.4) * 0.4:
            assert len(mc.read_hits(opened(savetxt(np.column_stack([time, places]))))) == len(T)


@pytest.mark.parametrize(
    "content, cause, count",
    [
        (ROWS + ROWS, "repeat the time and position", len(T)),
        (TWO.to_csv(), "start over", 2 * len(T)),
        (TWO.rename(columns={"kind": "run"}).to_csv(), "2 realizations", len(T)),
        (IDS.assign(id=IDS.id % 17).to_csv(), "ids occur at several times", len(T)),
    ],
    ids=range(4),
)
def test_said_aloud(content, cause, count):
    with pytest.warns(UserWarning) as caught:
        assert len(mc.read_hits(opened(content))) == count
    assert any(cause in str(each.message) for each in caught)


ASKED = [
    (FRAME.assign(t_hit=T).to_csv(), {}, 'columns="time='),
    (FRAME[list("xyz")].to_csv(header=False), {}, "columns"),
    (savetxt(np.column_stack([np.arange(len(T)) * 2, XYZ]), header="id x y z"), {}, "we need time"),
    (FRAME.mul([1, 0.2, 0.2, 0.2]).to_csv(index=False), {"radius": 5}, "ux=1,uy=2,uz=3"),
    ("# time in ms\n" + IN_MS, {"time_unit": "s"}, "disagree"),
    ("t (ms),x,y,z\ns,um,um,um\n" + IN_MS, {}, "disagree"),
    ("when (ms),a,b,c\n" + IN_MS, {"columns": "t/s,x,y,z"}, "disagree"),
    ("t,x,y,z\n#N/A,#N/A,#N/A,#N/A\n" + ROWS, {}, "line 2"),
    ("t,x,y,z\nNA,NA,NA,NA\n" + ROWS, {}, "line 2"),
    ("#VALUE!,#VALUE!,#VALUE!,#VALUE!\n" + ROWS, {}, "line 1"),
    (ROWS + "#REF!,#REF!,#REF!,#REF!\n", {}, f"line {len(T) + 1}"),
    (TWO.rename(columns={"kind": "species"}).to_csv(), {}, "molecule='a'"),
    (npz(first=MATRIX, second=2 * MATRIX), {}, "part='first'"),
    (npz(t=T, start=XYZ, end=XYZ), {}, "part='start'"),
    (npz(t=T, x=T, y=T, other=MATRIX), {}, "2-D"),
    (npz(t=T[1:], x=T, y=T, z=T), {}, "different lengths"),
    (npz(t=T, pos=XYZ), {"part": "other"}, "and not other"),
    (workbook(a=(SMALL, {}), b=(FRAME, {})), {}, "part='a'"),
    (workbook(a=(FRAME.replace(XYZ[5, 0], np.nan), {})), {}, "line 7 has an empty field"),
    (binary(FRAME.replace(XYZ[5, 0], np.nan).to_parquet), {}, "row 6"),
    (snapshots(IDS).query("t < 1.9 or t > 2.1").to_csv(), {}, "one is missing"),
    (snapshots(IDS).assign(id=None).to_csv(), {}, "line 2 has no id"),
    (snapshots(IDS).to_csv(), {"interval": 0.2}, "0.4 apart"),
    (savetxt(np.column_stack([T, 5 * np.cos(9 * T), 5 * np.sin(9 * T)])), {}, "2-D"),
    (savetxt(np.column_stack([T, 5 * np.cos(9 * T), 5 * np.sin(9 * T), 0 * T])), {}, "2-D"),
    (binary(FRAME.to_pickle), {}, "pickle"),
    (SAME["xlsx"][:-99], {}, "damaged"),
    (SAME["parquet, no names"][:-99], {}, "damaged"),
    (SAME["bzip2"][:-99], {}, "damaged"),
]


@pytest.mark.parametrize("content, options, cause", ASKED, ids=[case[2] for case in ASKED])
def test_asked_or_refused(content, options, cause):
    with pytest.raises(ValueError, match=cause):
        mc.read_hits(opened(content), **options)


def test_a_compressed_file_meets_the_limit_early(monkeypatch):
    """It would unpack to 1.7 GB, and is refused within its first blocks."""
    monkeypatch.setattr(checks, "free_memory", lambda: asked.append(1) or 1e9)
    asked, member = [], gzip.compress(b"0.1,0,0,5\n" * 10**6)
    with pytest.raises(ValueError, match="GB of memory"):
        mc.read_hits(opened(member * 170))
    assert len(asked) <= 2  # newer Pythons read further ahead, which blurs the first estimate
    monkeypatch.setattr(checks, "free_memory", lambda: 1e8)
    for content in binary(np.savez_compressed, a=np.zeros(10**7)), mat({"a": np.zeros(10**7)}, do_compression=True):
        with pytest.raises(ValueError, match="GB of memory"):
            mc.read_hits(opened(content))


SERIES = pd.Series(BITS)
SAME_BITS = {
    "named": SERIES.rename("bit").to_csv(index=False),
    "index": SERIES.to_csv(),
    "index alone": SERIES.to_csv(header=False),
    "floats under 0": SERIES.astype(float).to_csv(index=False),
    "truth values": SERIES.astype(bool).to_csv(index=False),
    "a row": SERIES.to_frame().T.to_csv(index=False),
    "a row with its index": SERIES.to_frame().T.to_csv(),
    "beside others": pd.DataFrame({"start": 0.4 * np.arange(12), "bit_1": BITS, "hits": 3 + BITS}).to_csv(index=False),
    "savetxt": savetxt(BITS, header="bits"),
    "savetxt, index": savetxt(np.column_stack([np.arange(12), BITS])),
    "wrapped": savetxt(BITS.reshape(2, 6), fmt="%d"),
    "printed": np.array2string(BITS, max_line_width=18),
    "double spaced": "".join(f"{bit}\r\r\n" for bit in BITS),
    "R, write.csv": r_table(SERIES.to_frame("x"), ",", ['""']),
    "R, printed": " [1] 0 1 1 0 1 0 0 1 1\n[10] 1 0 1\n",
    "MATLAB": f"bits = [{' '.join(map(str, BITS))}];",
    "workspace": mat({"tx_bits": BITS, "N": 1, "t": T, "par": {"D": 79.4}}),
    "text in a struct": mat({"sim": {"message": "".join(map(str, BITS)), "name": "a"}}),
    "xlsx": workbook(hits=(FRAME, {}), sent=(SERIES.rename("bit"), {})),
    "parquet": binary(SERIES.astype(bool).to_frame("sent").to_parquet),
    "gzip": gzip.compress(savetxt(BITS)),
}


@pytest.mark.parametrize("name", SAME_BITS)
def test_same_bits(name):
    assert np.array_equal(read_bits(opened(SAME_BITS[name])), BITS)


@pytest.mark.parametrize(
    "content, cause",
    [
        ("1\n0\n\n1\n1\n", "line 3"),
        ("bit\n\n1\n0\n1\n", "line 2"),
        ('bit\n1\n0\n""\n', "line 4"),
        ("NA\n1\n0\n", "line 1"),
        ("1\n#DIV/0!\n0\n", "line 2"),
        ("1,0,,1,0,1", "empty"),
        ("bit\nabout 1\n0\n1\n", "line 2"),
        (",bit\n,1\n1,0\n2,1\n3,1\n4,0\n", "line 3"),
        ("sent,decoded\n1,1\n,0\n1,1\n0,0\n", "column='sent'"),
        ("1,1\n0,0\n1,0\n", "column='0'"),
        (SERIES.drop(4).to_csv(), "line 6.*missing"),
        (SERIES.mask(SERIES.index == 4).to_csv(), "line 6.*empty"),
        (workbook(a=(SERIES.mask(SERIES.index == 4).rename("bit"), {"index": False})), "line 6"),
        (npz(sent=BITS, decoded=BITS), "column='sent'"),
        (npz(bits=np.where(BITS, np.nan, 0)), r"bits\[1\]"),
    ],
    ids=range(15),
)
def test_a_gap_in_the_bits_is_never_closed(content, cause):
    with pytest.raises(ValueError, match=cause):
        read_bits(opened(content))
