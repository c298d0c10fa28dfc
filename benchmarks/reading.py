"""`read_hits` on a CSV file of ten million unsorted rows, beside pandas alone."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from timing import compare, heading, timer

import mcnotebook as mc


def write(path: Path, millions: int) -> None:
    hits = mc.release(mc.Channel(), 4_000_000, 3.6, seed=1)
    rows = np.random.default_rng(1).permutation(np.column_stack([hits.time, 5 * hits.direction]))[:1_000_000]
    path.write_text("t,x,y,z\n" + pd.DataFrame(rows).to_csv(index=False, header=False, float_format="%.8g") * millions)


def peak_per_row(path: Path) -> float:
    tracemalloc.start()
    rows, peak = len(mc.read_hits(path)), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / rows


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write(small, 1)
        write(large, 10)
        mc.read_hits(small)
        heading()
        theirs, ours = timer(lambda: pd.read_csv(large)), timer(lambda: mc.read_hits(large))
        compare("Reading 1e7 rows", "pandas.read_csv", theirs, ours, 0.67)
        print(f"\nPeak bytes a row: {peak_per_row(small):.0f} at 1e6 rows, {peak_per_row(large):.0f} at 1e7.")
