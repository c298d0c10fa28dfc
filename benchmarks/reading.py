"""`read_hits` on a CSV file of ten million rows, in order of time and shuffled, beside pandas alone."""

import random
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from timing import compare, heading, timer

import mcnotebook as mc


def lines(count: int) -> list[str]:
    hits = mc.transmit(mc.Link(n_tx=3000), np.ones(count // 1000), seed=1)
    x, y, z = (5 * hits.direction[:count]).T.tolist()
    return [*map("{:.8f},{:.8g},{:.8g},{:.8g}\n".format, hits.time.tolist(), x, y, z)]


def write(path: Path, rows: list[str]) -> None:
    path.write_text("t,x,y,z\n" + "".join(rows))


def peak_per_row(path: Path) -> float:
    tracemalloc.start()
    rows, peak = len(mc.read_hits(path)), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / rows


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        rows = lines(10**7)
        write(small, rows[: 10**6])
        mc.read_hits(small)
        heading()
        theirs, ours = timer(lambda: pd.read_csv(large)), timer(lambda: mc.read_hits(large))
        for order in "in order", "shuffled":
            write(large, rows)
            ours()
            compare(f"Reading 1e7 rows, {order}", "pandas.read_csv", theirs, ours, rounds=9)
            random.Random(1).shuffle(rows)
        print(f"\nPeak bytes a row: {peak_per_row(small):.0f} at 1e6 rows, {peak_per_row(large):.0f} at 1e7.")
