"""Run the notebooks that define a kernel, each of which tests it against a plain twin. Needs no Jupyter.

Usage: check_kernels.py [PART PARTS], to run one of several equal parts.
"""

import json
import os
import platform
import sys
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import numba

APPENDIX = Path(__file__).parents[1] / "nbs" / "4_appendix"


def code_cells(path: Path) -> list[str]:
    cells = json.loads(path.read_text("utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def run(path: Path) -> None:
    names: dict[str, object] = {"__name__": "__main__"}
    with open(os.devnull, "w", encoding="utf-8") as nowhere, redirect_stdout(nowhere):
        for number, source in enumerate(code_cells(path)):
            exec(compile(source, f"{path.name}, code cell {number}", "exec"), names)
    plt.close("all")


if __name__ == "__main__":
    part, parts = map(int, sys.argv[1:] or (0, 1))
    plt.switch_backend("agg")
    print(platform.machine(), numba.config.CPU_NAME or "", flush=True)
    notebooks = sorted(APPENDIX.glob("*/*.ipynb"))
    for path in [each for each in notebooks if any("@kernel" in cell for cell in code_cells(each))][part::parts]:
        run(path)
        print("passed:", path.stem, flush=True)
