"""The commands read the bits that they print, at any length."""

import io
import sys
from pathlib import Path

import numpy as np
import pytest

from mcnotebook.__main__ import run
from mcnotebook._files.bits import read_bits

BITS = "".join(map(str, np.random.default_rng(0).integers(0, 2, 150_000)))
LINK = ["--distance", "7", "--n-tx", "60", "--symbol-time", "1"]
LAYOUTS = {
    "a line": lambda bits: f"{bits}\n",
    "under a heading": lambda bits: f"bits\r\n{bits}\r\n",
    "quoted": lambda bits: f'"bits"\n"{bits}"\n',
    "three lines": lambda bits: "\n".join(map("".join, np.array_split(list(bits), 3))),
    "a list": lambda bits: str(list(map(int, bits))),
    "quoted cells": lambda bits: ",".join(f'"{bit}"' for bit in bits),
    "bars": "|".join,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("count", [1000, 5000, 150_000])  # beyond a float, Python's int and the csv module's field
def test_a_file_of_any_length(layout, count):
    found = read_bits(io.StringIO(LAYOUTS[layout](BITS[:count])))
    assert "".join(map(str, found)) == BITS[:count]


def test_a_stray_letter_after_many_bits_is_named():
    with pytest.raises(ValueError, match="line 2 must hold only 0 and 1"):
        read_bits(io.StringIO(f"{BITS}\n{BITS}x\n"))


def test_every_flag_reads_what_was_printed(tmp_path, monkeypatch, capsys):
    def command(*arguments, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        assert run(arguments) == 0, capsys.readouterr().err
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    sent = command("simulate", *LINK, "--random", "5000", "--seed", "1", "--out", "hits.npz").out
    Path("sent.txt").write_text(sent)
    for truth in "sent.txt", "-":
        assert "\n0 errors in 5000 bits" in command("detect", "hits.npz", "--truth", truth, stdin=sent).err
    for bits in "sent.txt", "-", sent, sent.strip(), sent.replace("\n", "\r\n"):
        command("simulate", *LINK, "--bits", bits, "--out", "again.npz", stdin=sent)
        assert "".join(map(str, read_bits("again.npz"))) == sent.strip()
    for preamble in "sent.txt", sent:
        assert command("detect", "hits.npz", "--preamble", preamble, "--symbols", "5000").out == sent
