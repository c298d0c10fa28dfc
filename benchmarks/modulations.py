"""The M-ary Viterbi detector on 64 states, beside a plain numba loop. Both compute their intensities."""

import math
from functools import partial

import numba
import numpy as np
from timing import compare, heading, timer

import mcnotebook as mc
from mcnotebook._physics.channel import modulation_of

LINKS = {
    "csk4": (100, 0.4),
    "ppm2": (25, 0.2),
    "ppm4": (50, 0.4),
    "ssk2": (25, 0.2),
    "ssk4": (50, 0.4),
    "ssk8": (75, 0.6),
}
STATES, TAPS, SYMBOLS = 64, 12, 4000


@numba.njit
def plain_viterbi(
    slot: np.ndarray, direction: np.ndarray, axes: np.ndarray, series: np.ndarray, means: np.ndarray, symbols: int
) -> np.ndarray:
    """Per-survivor processing. `series` is (values, taps, bins, terms), and `means` (values, taps)."""
    values, taps, bins, terms = series.shape
    score, past = np.full(STATES, -np.inf), np.full((STATES, taps), -1)
    came_from, first = np.zeros((symbols, STATES), np.int64), 0
    score[0], basis = 0, np.ones(terms)
    for symbol in range(symbols):
        stop = np.searchsorted(slot, (symbol + 1) * bins)
        rate = np.zeros((stop - first, taps, values))
        for hit in range(first, stop):
            for value in range(values):
                basis[1] = (direction[hit] * axes[value]).sum()
                for k in range(2, terms):
                    basis[k] = ((2 * k - 1) * basis[1] * basis[k - 1] - (k - 1) * basis[k - 2]) / k
                for tap in range(taps):
                    total = 0.0
                    for k in range(terms):
                        total += series[value, tap, slot[hit] % bins, k] * basis[k]
                    rate[hit - first, tap, value] = max(total, 1e-15)
        new_score, new_past = np.full(STATES, -np.inf), past.copy()
        for state in range(STATES):
            for value in range(values):
                past[state, 0], gamma = value, score[state]
                for tap in range(min(taps, symbol + 1)):
                    gamma -= means[past[state, tap], tap]
                for hit in range(stop - first):
                    intensity = 0.0
                    for tap in range(min(taps, symbol + 1)):
                        intensity += rate[hit, tap, past[state, tap]]
                    gamma += math.log(intensity)
                after = (state * values + value) % STATES
                if gamma > new_score[after]:
                    new_score[after], came_from[symbol, after] = gamma, state
                    for tap in range(1, taps):
                        new_past[after, tap] = past[state, tap - 1]
        score, past, first = new_score, new_past, stop
    decided, state = np.empty(symbols, np.int64), score.argmax()
    for symbol in range(symbols - 1, -1, -1):
        decided[symbol], state = state % values, came_from[symbol, state]
    return decided


def plain_tables(link: mc.Link, library: mc.Library) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The axis, the series and the mean counts of each value."""
    cells = library.capture[:, None, None] * library.bin_mass[..., None] * library.coefficients
    flat, axes, series = cells.reshape(-1, cells.shape[2]), [], []
    for _, releases in modulation_of(link).table:
        molecules, delay, direction = releases[0] if releases else (0, 0, None)
        late = np.pad(flat, ((round(delay * cells.shape[1]), 0), (0, 0)))[: len(flat)]
        axes.append(direction or link.channel.direction)
        series.append(molecules * late.reshape(cells.shape) / (2 * math.pi))
    return np.array(axes), np.array(series), 4 * math.pi * np.array(series)[..., 0].sum(axis=2)


def main() -> None:
    heading()
    for name, (n_tx, symbol_time) in LINKS.items():
        link = mc.Link(n_tx=n_tx, symbol_time=symbol_time, memory=TAPS, cut_tail=True, modulation=name)
        hits = mc.transmit(link, np.random.default_rng(0).integers(0, 2, SYMBOLS * link.bits_per_symbol), seed=1)
        detector = mc.LegendreViterbi(link, library := mc.exact_library(link), STATES)
        slot = (hits.time / symbol_time * library.bin_mass.shape[1]).astype(int)
        plain = partial(plain_viterbi, slot, hits.direction, *plain_tables(link, library), SYMBOLS)
        ours = partial(detector.detect, hits, check=False)
        assert np.mean(plain() != modulation_of(link).values(ours().bits)) < 0.005
        compare(f"A symbol of {name}", "plain numba", timer(plain, SYMBOLS), timer(ours, SYMBOLS))


if __name__ == "__main__":
    main()
