"""The detectors that go past the letter, localisation and the explorer, on one core."""

from functools import partial
from statistics import median

import numpy as np
from timing import compare, heading, show, timer

import mcnotebook as mc


def stream(link: mc.Link, symbols: int) -> mc.Hits:
    return mc.transmit(link, np.random.default_rng(2).integers(0, 2, symbols), seed=3)


def soft_output(symbol_time: float, n_tx: int, states: int, symbols: int) -> None:
    link = mc.Link(n_tx=n_tx, symbol_time=symbol_time, cut_tail=True)
    hits = stream(link, symbols)
    hard, soft = (
        partial(kind(link, max_states=states).detect, hits, check=False)
        for kind in (mc.LegendreViterbi, mc.LegendreMAP)
    )
    hard(), soft()
    work = f"MAP symbol, K = {link.taps}, N_Tx = {n_tx}, {states:,} states"
    compare(work, "Viterbi", timer(hard, symbols), timer(soft, symbols))


def redraws() -> list[float]:
    """The seconds for moving each slider through its range, with the others at their start."""
    seconds = []
    for slider in mc.explore().sliders.values():
        start = slider.value
        for place in np.linspace(slider.min, slider.max, 6):
            value = slider.base**place if hasattr(slider, "base") else place
            seconds.append(timer(partial(setattr, slider, "value", value))())
        slider.value = start
    return seconds


if __name__ == "__main__":
    heading()
    for case in (0.1, 100, 64, 50_000), (0.2, 25, 64, 50_000), (0.2, 100, 256, 50_000), (0.2, 100, 2**17, 2000):
        soft_output(*case)
    locating = timer(partial(mc.locate, stream(mc.Link(), 2000), mc.Link()))
    print(f"\nLocating from 2,000 bits: {show(median(locating() for _ in range(5)))}")
    seconds = redraws()
    print(f"Redrawing the explorer: median {show(median(seconds))}, slowest {show(max(seconds))}")
