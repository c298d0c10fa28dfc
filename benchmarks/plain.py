"""Plain compiled versions of the kernels: the baselines that the package is measured against."""

import math
from typing import Any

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
def _literal(rate: Array, base: Array, means: Array, past: int, room: Array) -> tuple[float, float]:
    """Γ on a survivor's two branches, as eq. 24 reads: a sum over the taps and a logarithm, for each hit and branch."""
    for bit in range(2):
        bits, room[bit] = past << 1 | bit, 0.0
        for tap in range(means.size):
            room[bit] -= (bits >> tap & 1) * means[tap]
        for i in range(base.size):
            intensity = base[i]
            for tap in range(means.size):
                intensity += (bits >> tap & 1) * rate[i, tap]
            room[bit] += math.log(intensity)
    return room[0], room[1]


@numba.njit(fastmath=True)
def _tuned(rate: Array, base: Array, means: Array, past: int, room: Array) -> tuple[float, float]:
    """The same with the usual care: both branches share the old taps, and six hits share a logarithm."""
    zero = 0.0
    for tap in range(1, means.size):
        room[tap] = past >> tap - 1 & 1
        zero -= room[tap] * means[tap]
    one, room[0], without, with_new = zero - means[0], 0.0, 1.0, 1.0
    for i in range(base.size):
        intensity = base[i]
        for tap in range(means.size):
            intensity += room[tap] * rate[i, tap]
        without, with_new = without * intensity, with_new * (intensity + rate[i, 0])
        if i % 6 == 5:
            zero, one, without, with_new = zero + math.log(without), one + math.log(with_new), 1.0, 1.0
    return zero + math.log(without), one + math.log(with_new)


BRANCHES = {"literal": _literal, "tuned": _tuned}


@numba.njit
def _viterbi(branches: Any, start: NDArray[np.int64], rate: Array, means: Array, states: int) -> NDArray[np.int8]:
    symbols, base, room = start.size - 1, 1e-12 * rate.sum(axis=1), np.empty(means.size + 1)
    score, past = np.full(states, -np.inf), np.zeros(states, np.int64)
    score[0] = 0
    came_from = np.zeros((symbols, states), np.int32)
    for n in range(symbols):
        new_score, new_past = np.full(states, -np.inf), np.zeros(states, np.int64)
        own_rate, own_base = rate[start[n] : start[n + 1]], base[start[n] : start[n + 1]]
        for old in np.flatnonzero(score > -np.inf):
            for bit, gamma in enumerate(branches(own_rate, own_base, means, past[old], room)):
                state, total = (2 * old + bit) & states - 1, score[old] + gamma
                if total > new_score[state]:
                    new_score[state], new_past[state], came_from[n, state] = total, past[old] << 1 | bit, old
        score, past = new_score, new_past
    found, state = np.empty(symbols, np.int8), score.argmax()
    for n in range(symbols - 1, -1, -1):
        found[n], state = state & 1, came_from[n, state]
    return found


def full_viterbi(link: mc.Link, library: mc.Library, hits: mc.Hits, states: int, kind: str) -> NDArray[np.int8]:
    """Eq. 21-26 with one `kind` of BRANCHES. Even prior, no background, tail cut."""
    bins, means = library.bin_mass.shape[1], link.n_tx * library.capture
    symbol, bin_ = np.divmod((hits.time / link.symbol_time * bins).astype(np.int64), bins)
    scale = means[:, None] * library.bin_mass / (2 * np.pi * library._areas)
    rate = _intensities(hits.direction @ link.channel.direction, bin_, library.coefficients, scale, library.floor)
    start = np.searchsorted(symbol, np.arange(round(hits.duration / link.symbol_time) + 1))
    return _viterbi(BRANCHES[kind], start, rate, means, states)
