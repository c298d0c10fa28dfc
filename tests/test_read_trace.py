"""Traces in the layouts that testbeds write."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import mcnotebook as mc

TIME = np.arange(100) * 0.25 + 40
VALUE = np.round(np.sin(np.arange(100.0)) * 30 + 100)
LOST = np.where(np.isin(np.arange(100), [7, 8, 50]), np.nan, VALUE)


def cells(values):
    return ["" if np.isnan(each) else f"{each:g}" for each in values]


def lines(*columns, separator=",", head=""):
    return head + "".join(separator.join(row) + "\n" for row in zip(*map(cells, columns), strict=True))


def is_right(trace, value=LOST):
    kept = ~np.isnan(value)
    return np.allclose(trace.time - trace.time[0], TIME[kept] - 40) and np.array_equal(trace.value, value[kept])


STAMPS = (pd.Timestamp("2024-03-05 14:20") + pd.to_timedelta(TIME, "s")).strftime("%Y-%m-%d %H:%M:%S.%f")
TEXTS = {
    "two columns": (lines(TIME, LOST), {}),
    "readings first": (lines(LOST, TIME, separator="\t"), {}),
    "newest first": (lines(TIME[::-1], LOST[::-1]), {}),
    "milliseconds and END": (lines(TIME * 1000, LOST, separator="\t") + "END\n", {"time_unit": "ms"}),
    "headings": (lines(TIME * 1000, LOST, head="Run 7\nTime (ms),Conductivity (mS/cm)\n"), {}),
    "millis": (lines(TIME * 1000, LOST, head="millis,adc\n"), {}),
    "decimal commas": (lines(TIME, LOST, separator=";", head="Zeit;Wert\n").replace(".", ","), {}),
    "an index": (lines(np.arange(100), TIME, LOST, head=",t,pH\n"), {}),
    "a counter": (lines(np.arange(100), LOST), {"interval": 0.25}),
    "several sensors": (
        lines(TIME, VALUE * 2, LOST, head="time,temperature,ion current\n"),
        {"columns": "value=ion current"},
    ),
    "by position": (lines(TIME, VALUE * 2, LOST), {"columns": {"value": 2}}),
    "one column": (lines(LOST), {"interval": 0.25}),
    "one column with a name": (lines(LOST, head="voltage\n") + "done\n", {"interval": 250, "time_unit": "ms"}),
    "one row": (",".join(cells(LOST)), {"interval": 0.25}),
    "two rows": (f"time,{','.join(cells(TIME))}\npH,{','.join(cells(LOST))}\n", {}),
    "timestamps": ("".join(f"{stamp},{cell}\n" for stamp, cell in zip(STAMPS, cells(LOST), strict=True)), {}),
    "NaN": (lines(TIME, LOST, separator=" ").replace(" \n", " NaN\n"), {}),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text(name):
    text, options = TEXTS[name]
    assert is_right(mc.read_trace(io.StringIO(text), **options))


def test_arrays_and_workbooks(tmp_path):
    np.save(tmp_path / "a.npy", LOST)
    np.savez(tmp_path / "b.npz", t=TIME, current=LOST, bits=np.ones(10))
    savemat(tmp_path / "c.mat", {"run": np.c_[TIME, LOST]})
    pd.DataFrame({"time": TIME, "pH": LOST}).to_parquet(tmp_path / "d.parquet")
    with pd.ExcelWriter(tmp_path / "e.xlsx") as book:
        pd.DataFrame([LOST]).to_excel(book, sheet_name="row", header=False, index=False)
        pd.DataFrame({"current": LOST}).to_excel(book, sheet_name="column", index=False)
    assert is_right(mc.read_trace(tmp_path / "a.npy", interval=0.25))
    assert all(is_right(mc.read_trace(tmp_path / name)) for name in ("b.npz", "c.mat", "d.parquet"))
    assert all(is_right(mc.read_trace(tmp_path / "e.xlsx", interval=0.25, part=part)) for part in ("row", "column"))
    with pytest.raises(ValueError, match="part row, column"):
        mc.read_trace(tmp_path / "e.xlsx", interval=0.25)


@pytest.mark.parametrize(
    "text, options, cause",
    [
        (lines(VALUE), {}, "interval"),
        (lines(np.arange(100), VALUE), {}, "interval"),
        (lines(TIME, VALUE, head="time,pH\n"), {"interval": 1}, "leave out"),
        (lines(TIME, VALUE, LOST, head="time,pH,salt\n"), {}, r"1 \(pH\), 2 \(salt\)"),
        (lines(TIME, VALUE, head="time,pH\n"), {"columns": "value=salt"}, "no single column"),
        (lines(TIME, VALUE) + "RESET\n" + lines(TIME + 99, VALUE), {}, "line 101"),
        (lines(TIME, VALUE) + lines(TIME, VALUE), {}, "falls from 64.75 to 40 at line 101"),
        (lines(TIME, VALUE, head="time (s),pH\n"), {"time_unit": "ms"}, "disagree"),
    ],
)
def test_refusals(text, options, cause):
    with pytest.raises(ValueError, match=cause):
        mc.read_trace(io.StringIO(text), **options)
