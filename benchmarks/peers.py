"""Other people's programs, set up for the letter's channel."""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import komm
import numpy as np
from numpy.typing import NDArray

import mcnotebook as mc

SMOLDYN_PYTHON = os.environ.get("SMOLDYN_PYTHON", sys.executable)

_MODEL = """dim 3
random_seed 1
boundaries 0 -1000 1000
boundaries 1 -1000 1000
boundaries 2 -1000 1000
species M
difc M {channel.diffusion}
time_start 0
time_stop {horizon}
time_step {step}
start_surface rx
action M front absorb
panel sphere 0 0 0 {channel.radius} 20 20
end_surface
mol {count} M 0 0 {channel.distance}
output_files left.txt
cmd A molcount left.txt
end_file
"""
_RUN = """import sys, time, smoldyn
simulation = smoldyn.Simulation.fromFile("model.txt", "qw")
start = time.perf_counter()
simulation.runSim()
print(time.perf_counter() - start, file=sys.stderr)
"""


def has_smoldyn() -> bool:
    """Whether the Python named by SMOLDYN_PYTHON, or else this one, can import Smoldyn."""
    return subprocess.run([SMOLDYN_PYTHON, "-c", "import smoldyn"], capture_output=True).returncode == 0


def smoldyn_seconds(channel: mc.Channel, count: int, horizon: float, step: float) -> float:
    """The time of Smoldyn's simulation loop for each molecule, after checking that it absorbs about the right share."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.txt").write_text(_MODEL.format(channel=channel, count=count, horizon=horizon, step=step))
        run = subprocess.run([SMOLDYN_PYTHON, "-c", _RUN], cwd=folder, capture_output=True, text=True, check=True)
        absorbed = count - int(Path(folder, "left.txt").read_text().split()[-1])
    expected = count * channel.hit_probability(horizon)
    assert abs(absorbed - expected) < 5 * math.sqrt(expected)
    return float(run.stderr.split()[-1]) / count


def komm_count_viterbi(means: NDArray[np.float64]) -> Callable[[NDArray[np.int64]], NDArray[np.integer]]:
    """Count Viterbi on komm's MealyMachine, with every branch's mean and its logarithm tabulated beforehand."""
    states = 2 ** (means.size - 1)
    branches = np.arange(2 * states)
    machine = komm.MealyMachine((branches % states).reshape(states, 2), branches.reshape(states, 2))
    mean = 1e-12 * means.sum() + (branches[:, None] >> np.arange(means.size) & 1) @ means
    table, logs = mean.tolist(), np.log(mean).tolist()

    def detect(counts: NDArray[np.int64]) -> NDArray[np.integer]:
        start = np.append(0, np.full(states - 1, np.inf))
        paths, costs = machine.viterbi(counts.astype(float), lambda y, n: table[y] - n * logs[y], start)
        return paths[:, costs.argmin()]

    return detect
