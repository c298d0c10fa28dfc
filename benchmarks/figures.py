"""The whole `mcnotebook figures` command: cores, length and memory. Needs a POSIX system."""

import os
import re
import subprocess
import sys
import tempfile
import time

from timing import compare, heading, show


def run(*flags: str) -> tuple[float, float, str]:
    """The seconds, the peak memory in MB, and the command's verdict on the published values."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mcnotebook", "figures", "--out", folder, *flags]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
            verdict = "".join(re.findall(r"\d+ of 65", process.stdout.read()))
            peak = os.wait4(process.pid, 0)[2].ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return time.perf_counter() - start, peak / 1e6, verdict


if __name__ == "__main__":
    run("--bits", "100")  # fill the cache of compiled kernels
    heading()
    compare("Figures on two cores", "one core", lambda: run("--jobs", "1")[0], lambda: run("--jobs", "2")[0], 3)
    print("\n| Flags | Time | Peak memory | Values that agree |\n|---|--:|--:|--:|")
    for flags in [], ["--bits", "1000000"], ["--exact-trellis"], ["--method", "exact"]:
        seconds, peak, verdict = run(*flags)
        print(f"| {' '.join(flags) or 'none'} | {show(seconds)} | {peak:.0f} MB | {verdict} |", flush=True)
