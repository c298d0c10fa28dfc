"""The obvious compiled versions of the kernels: the baselines that the package is measured against."""

import math

import numba
import numpy as np
from numpy.typing import NDArray

import mcnotebook as mc

Array = NDArray[np.float64]


@numba.njit
def walk(count: int, steps: int, distance: float, radius: float, sigma: float, rng: np.random.Generator) -> int:
    """Take every step of every molecule, and count the hits."""
    hits = 0
    for _ in range(count):
        x, y, z = 0.0, 0.0, distance
        for _ in range(steps):
            x += sigma * rng.standard_normal()
            y += sigma * rng.standard_normal()
            z += sigma * rng.standard_normal()
            if x * x + y * y + z * z < radius * radius:
                hits += 1
                break
    return hits


@numba.njit
def _intensities(z: Array, bins: NDArray[np.int64], coefficients: Array, scale: Array, floor: float) -> Array:
    taps, _, terms = coefficients.shape
    rate, basis = np.empty((z.size, taps)), np.ones(terms)
    for i in range(z.size):
        basis[1] = z[i]
        for k in range(2, terms):
            basis[k] = ((2 * k - 1) * z[i] * basis[k - 1] - (k - 1) * basis[k - 2]) / k
        for tap in range(taps):
            density = 0.0
            for k in range(terms):
                density += coefficients[tap, bins[i], k] * basis[k]
            rate[i, tap] = scale[tap, bins[i]] * max(density, floor)
    return rate


@numba.njit
def _viterbi(start: NDArray[np.int64], rate: Array, means: Array, states: int) -> NDArray[np.int8]:
    symbols, base = start.size - 1, 1e-12 * rate.sum(axis=1)
    score, past = np.full(states, -np.inf), np.zeros(states, np.int64)
    score[0] = 0
    came_from = np.zeros((symbols, states), np.int32)
    for n in range(symbols):
        new_score, new_past = np.full(states, -np.inf), np.zeros(states, np.int64)
        for branch in range(2 * states):
            bits = past[branch >> 1] << 1 | branch & 1
            total = score[branch >> 1]
            for tap in range(means.size):
                total -= (bits >> tap & 1) * means[tap]
            for i in range(start[n], start[n + 1]):
                intensity = base[i]
                for tap in range(means.size):
                    intensity += (bits >> tap & 1) * rate[i, tap]
                total += math.log(intensity)
            state = branch & states - 1
            if total > new_score[state]:
                new_score[state], new_past[state], came_from[n, state] = total, bits, branch >> 1
        score, past = new_score, new_past
    found, state = np.empty(symbols, np.int8), score.argmax()
    for n in range(symbols - 1, -1, -1):
        found[n], state = state & 1, came_from[n, state]
    return found


def full_viterbi(link: mc.Link, library: mc.Library, hits: mc.Hits, states: int) -> NDArray[np.int8]:
    """Eq. 21-26 with a logarithm for each hit and branch. Even prior, no background, tail cut."""
    bins, means = library.bin_mass.shape[1], link.n_tx * library.capture
    symbol, bin_ = np.divmod((hits.time / link.symbol_time * bins).astype(np.int64), bins)
    scale = means[:, None] * library.bin_mass / (2 * np.pi * library._areas)
    rate = _intensities(hits.direction @ link.channel.direction, bin_, library.coefficients, scale, library.floor)
    start = np.searchsorted(symbol, np.arange(round(hits.duration / link.symbol_time) + 1))
    return _viterbi(start, rate, means, states)
