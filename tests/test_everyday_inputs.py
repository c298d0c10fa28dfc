"""Angles, clocks, masks and containers as people really have them."""

import datetime
import io
import os
import sys
import types
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from conftest import CLEAN, FAULTS, LINK, SENT, same

import mcnotebook as mc
from mcnotebook.__main__ import run

TEN = f"{LINK} --symbols 10"
X, Y, Z = 5 * CLEAN.direction.T
AZIMUTH, ELEVATION = np.arctan2(Y, X), np.arcsin(Z / 5)
BEGIN = pd.Timestamp("2024-03-05 14:20")
STAMPS = BEGIN + pd.to_timedelta(CLEAN.time, "s")


def csv(**columns):
    return io.StringIO(pd.DataFrame(columns).to_csv(index=False))


@pytest.mark.parametrize(
    "line",
    [
        "01_elevation.csv",
        "02_unix_times.csv --start 1700000000",
        "02_unix_times.csv --start 2023-11-14T22:13:20Z",
        "02_iso_times.csv --start 2024-03-05T14:20:00",
        "02_iso_times.csv --start 14:20",
        "02_time_of_day.csv --start 51600",
        "02_time_of_day.csv --start 14:20:00",
        "03_macos.zip",
        "06_timedelta.npz",
        "10_struct_array.mat",
        "10_v73.mat",
    ],
)
def test_read_as_clean(line, detect):
    name, _, start = line.partition(" --start ")
    start = start if ":" in start else float(start or 0)
    assert same(mc.read_hits(FAULTS / name, start=start), seconds=1e-3 if "timedelta" in name else 1e-6)
    assert detect(f"{line} {TEN}") == (SENT, "")


def test_latitudes_in_degrees():
    assert same(mc.read_hits(csv(t=CLEAN.time, lat=np.degrees(ELEVATION), lon=np.degrees(AZIMUTH))))


def test_a_theta_that_may_be_an_elevation(detect):
    for flags in "", "--aperture 90":
        assert "--columns elevation=1" in detect(f"01_theta_from_equator.csv {TEN} {flags}")[1]
    assert detect(f"01_theta_from_equator.csv {TEN} --aperture 90 --columns elevation=theta") == (SENT, "")
    with pytest.raises(ValueError, match="elevation=1"):
        mc.read_hits(csv(t=CLEAN.time, theta=ELEVATION, phi=AZIMUTH))
    assert same(mc.read_hits(csv(t=CLEAN.time, theta=AZIMUTH, phi=ELEVATION), columns="azimuth=theta,elevation=phi"))


def test_the_polar_angles_of_the_upper_half_get_no_warning():
    hits = mc.transmit(mc.Link(sensor=mc.Sensor(aperture=90)), np.ones(50), seed=1)
    x, y, z = hits.direction.T
    assert same(mc.read_hits(csv(t=hits.time, theta=np.arccos(z), phi=np.arctan2(y, x))), hits)


@pytest.mark.parametrize("name, kind", [("02_unix_times.csv", "Unix times"), ("02_iso_times.csv", "timestamps")])
def test_absolute_times_ask_for_the_start(name, kind, detect):
    message = detect(f"{name} {TEN}", 2)[1]
    assert kind in message and detect(f"{name} {TEN} --start {message.split()[-1]}") == (SENT, "")
    assert "all hits come before" in detect(f"{name} {TEN} --start 2025-01-01T00:00:00", 2)[1]


def test_a_late_first_hit_is_warned_of(detect):
    for flags in LINK, TEN, f"{LINK} --no-check":
        assert "very late" in (messages := detect(f"02_time_of_day.csv {flags}")[1]) and "--start" in messages


def test_unix_times_in_another_unit():
    times = np.round(1.7e18 + 1e9 * CLEAN.time).astype(np.int64)
    with pytest.raises(ValueError, match="Unix times in ns"):
        mc.read_hits(csv(t=times, x=X, y=Y, z=Z), start=1.7e9)
    assert same(mc.read_hits(csv(t=times, x=X, y=Y, z=Z), start=1.7e9, time_unit="ns"), seconds=1e-6)


@pytest.mark.parametrize("times", [STAMPS, STAMPS.tz_localize("Europe/Istanbul"), STAMPS - BEGIN], ids=range(3))
@pytest.mark.parametrize("kind", ["csv", "semicolons", "blanks", "parquet", "excel"])
@pytest.mark.first_cases(4)
def test_the_times_that_pandas_writes(times, kind, tmp_path):
    table, path = pd.DataFrame({"time": times, "x": X, "y": Y, "z": Z}), tmp_path / "hits.xlsx"
    if kind == "excel":
        table.assign(time=times if times is STAMPS else times.astype(str)).to_excel(path, index=False)
    elif kind == "parquet":
        table.to_parquet(path)
    else:
        style = {"csv": {}, "semicolons": {"sep": ";", "decimal": ","}, "blanks": {"sep": " "}}[kind]
        path.write_text(f"Recorded on {BEGIN}\n" + table.to_csv(index=False, **style), "utf-8", newline="")
    start = None if times.dtype.kind == "m" else BEGIN.to_pydatetime()
    assert same(mc.read_hits(path, start=start), seconds=1e-3 if kind == "excel" else 1e-6)


def test_timestamps_with_angles_with_counts_and_beside_seconds(tmp_path):
    assert same(mc.read_hits(csv(time=STAMPS, az=AZIMUTH, el=ELEVATION), start="14:20"), seconds=1e-6)
    assert same(mc.read_hits(csv(saved=STAMPS, t=CLEAN.time, x=X, y=Y, z=Z)))
    np.savez(tmp_path / "hits.npz", t=STAMPS.to_numpy(), x=X, y=Y, z=Z)
    assert same(mc.read_hits(tmp_path / "hits.npz", start=np.datetime64("2024-03-05T14:20")), seconds=1e-6)
    counts, ends = np.histogram(CLEAN.time, 40, (0, 4))[0], BEGIN + pd.to_timedelta(100 * np.arange(1, 41), "ms")
    assert same(mc.read_hits(csv(time=ends, count=counts), start=BEGIN), mc.Hits.from_counts(counts, 0.1))
    with pytest.raises(ValueError, match="timestamps such as '05/03/2024"):
        mc.read_hits(csv(time=STAMPS.strftime("%d/%m/%Y %H:%M:%S.%f"), x=X, y=Y, z=Z), start="14:20")


@pytest.mark.parametrize(
    "line",
    [
        "detect hits.csv --auto --bits kept.png --llr kept.png",
        "detect hits.csv --truth kept.png --llr other_name.png",
        "estimate hits.csv --bits kept.png --plot kept.png",
        "check hits.csv --library kept.png --plot ./kept.png",
        "calibrate kept.png --out kept.npz",
        "sweep --detector kept.png:mine --out kept.png",
    ],
)
def test_no_output_overwrites_an_input(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kept.png").write_text(before := "def mine(hits): ...")
    os.link("kept.png", "other_name.png")
    assert run(line.split()) == 2 and "same file" in capsys.readouterr().err
    assert (tmp_path / "kept.png").read_text() == before


def test_masked_hits_are_left_out_and_other_masks_refused():
    time, direction = np.append(CLEAN.time, [0.5, -9]), np.vstack([CLEAN.direction, [np.nan] * 3, [0, 0, 1]])
    assert same(mc.Hits(np.ma.masked_less(time, 0), np.ma.masked_invalid(direction), 4))
    assert len(mc.Hits(np.ma.masked_less(time, 0), None, 4)) == len(CLEAN) + 1
    masked = np.ma.masked_equal([1, 0, 999, 1], 999)
    for use in lambda: mc.Hits.from_counts(masked, 0.1), lambda: mc.transmit(mc.Link(), masked):
        with pytest.raises(ValueError, match=r"\[2\] is masked"):
            use()


def test_durations_carry_their_unit():
    time = np.array([68, 75, 91], "timedelta64[ms]")
    for given in time, list(time), time.tolist(), pd.Series(time), pd.to_timedelta(time):
        for duration in 100, np.timedelta64(100, "s"), datetime.timedelta(seconds=100), pd.Timedelta("100s"):
            assert (hits := mc.Hits(given, np.eye(3), duration)).time[0] == 0.068 and hits.duration == 100
    assert mc.Link(symbol_time=np.timedelta64(200, "ms")) == mc.Link()
    assert mc.Hits.from_counts([1, 2], time[0]).resolution == 0.068
    assert mc.Channel().hit_probability(time)[0] == mc.Channel().hit_probability(0.068)
    with pytest.raises(ValueError, match="timestamps"):
        mc.Hits(STAMPS, None, 4)


@pytest.mark.parametrize("style", [".6f", ".4f", ".3f", "g"])
@pytest.mark.parametrize("options", [{}, {"interval": 1 / 30}], ids=["found", "given"])
@pytest.mark.first_cases(2)
def test_counts_at_thirty_hertz(style, options):
    counts = np.random.default_rng(0).poisson(1, 60_000)
    text = "time,count\n" + "".join(f"{k / 30:{style}},{n}\n" for k, n in enumerate(counts, 1))
    hits = mc.read_hits(io.StringIO(text), **options)
    assert hits.resolution == 1 / 30 and same(hits, mc.Hits.from_counts(counts, 1 / 30))


@pytest.mark.parametrize("interval, style", [(0.4, ".1f"), (0.1, ".1f"), (1, ".0f"), (1 / 30, ".3f"), (0.4, "g")])
@pytest.mark.first_cases(2)
def test_a_missing_or_repeated_row_is_named(interval, style):
    rows = [f"{k * interval:{style}},{k % 7}\n" for k in range(1, 20_001)]
    for edited, words in (
        (rows[:11_999] + rows[12_000:], f"gap at {12_000 * interval:.0f},"),
        (rows[:9] + rows[8:], "repeat"),
    ):
        with pytest.raises(ValueError, match=words):
            mc.read_hits(io.StringIO("time,count\n" + "".join(edited)))


def test_times_with_six_digits():
    link = mc.Link()
    hits = mc.transmit(link, np.random.default_rng(0).integers(0, 2, 10_000), seed=1)

    def printed(style):
        return mc.check(mc.Hits([float(f"{time:{style}}") for time in hits.time], hits.direction, 2000), link)

    assert printed("g").fits and "rounded to 0.1 s" in printed(".4g").problems[0]


def test_a_stream_is_no_calibration_release():
    link, bits = mc.Link(), np.random.default_rng(0).integers(0, 2, 2000)
    for sent in bits, np.ones(200):
        with pytest.raises(ValueError, match="a stream"):
            mc.fit_library(link, mc.transmit(link, sent, seed=1), 100 * int(sent.sum()), order=4, bins=4)
    with pytest.warns(UserWarning, match="stream"):
        mc.fit_library(link, mc.transmit(mc.Link(n_tx=10**5), bits[:20], seed=1), 10**6, order=4, bins=4)


def test_an_archive_with_clutter(tmp_path):
    with zipfile.ZipFile(tmp_path / "run.zip", "w") as archive:
        for name in "Thumbs.db", "run/._hits.csv", "run/desktop.ini":
            archive.writestr(name, "clutter")
        archive.write(FAULTS / "clean.csv", "run/hits.csv")
    assert same(mc.read_hits(tmp_path / "run.zip"))


def test_structs_and_cells_in_a_v73_file(tmp_path):
    """In MATLAB's layout: a struct array whose fields are references, a text, and an object that we do not read."""

    def put(name, data, kind=b"double"):
        file.create_dataset(name, data=np.atleast_2d(data).T).attrs["MATLAB_class"] = kind
        return file[name].ref

    with h5py.File(path := tmp_path / "runs.mat", "w", userblock_size=512) as file:
        for field, values in ("t", [CLEAN.time, 2 * CLEAN.time]), ("pos", [5000 * CLEAN.direction] * 2):
            file[f"runs/{field}"] = np.array([[put(f"#refs#/{field}{k}", each)] for k, each in enumerate(values)])
        put("unit", np.uint16([*b"nm"]), b"char")
        put("sent", np.uint8([*map(int, SENT)]), b"logical")
        file[put("table", np.uint32([1, 2, 3, 4, 5]), b"table")].attrs["MATLAB_object_decode"] = 3
    with path.open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file")
    assert same(mc.read_hits(path, radius=5, part="runs(1)"))
    assert (
        run(
            [
                "detect",
                str(path),
                "--part",
                "runs(1)",
                "--truth",
                str(path),
                "--distance",
                "12.5",
                "--symbol-time",
                "0.4",
            ]
        )
        == 0
    )
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(ValueError, match="cannot be read"):
        mc.read_hits(path)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match=r"extra \[hdf5\]"):
        mc.read_hits(FAULTS / "10_v73.mat")


@pytest.mark.parametrize("version", ["2.6.0", "2.9.1+cpu", "2.10.0a0+git1234", "1.13.1", "2.10.0+cpu", "3.0"])
def test_an_unsafe_pytorch_never_opens_a_file(version, monkeypatch):
    opened, variables = [], {"t": CLEAN.time.tolist(), "x": X.tolist(), "y": Y.tolist(), "z": Z.tolist()}
    torch = types.SimpleNamespace(__version__=version, Tensor=(), load=lambda _, **how: opened.append(how) or variables)
    monkeypatch.setitem(sys.modules, "torch", torch)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("hits/data.pkl", "")
    if version in ("2.10.0+cpu", "3.0"):
        assert same(mc.read_hits(io.BytesIO(file.getvalue()))) and opened[0]["weights_only"]
    else:
        with pytest.raises(ValueError, match="2.10 or newer"):
            mc.read_hits(io.BytesIO(file.getvalue()))
        assert not opened
