"""The time of a prediction on a link that has not been seen, beside a sweep of 100,000 bits."""

import time
from dataclasses import replace
from functools import partial

from timing import timer

import mcnotebook as mc
from mcnotebook import Channel, Link, Sensor

LINKS = [
    Link(cut_tail=True),
    Link(),
    Link(n_tx=2000, symbol_time=1.0),
    Link(Channel(6), 20, 0.02, background=1),
    Link(Channel(degradation=2), sensor=Sensor(patches=12, blur=10)),
    Link(Channel(flow=(20, 0, -10))),
]
DEEP = [
    (Link(n_tx=2200, cut_tail=True), "legendre_viterbi"),
    (Link(n_tx=6500), "count_viterbi"),
    (Link(Channel(8), 240), "legendre_viterbi"),
    (Link(Channel(8), 300), "hybrid_viterbi"),
    (Link(Channel(8), 400), "count_viterbi"),
]

if __name__ == "__main__":
    mc.predict(LINKS[-1])
    for link in LINKS:
        fresh = [replace(link, symbol_time=link.symbol_time * (1 + k / 1000)) for k in range(5)]
        times = [timer(partial(mc.predict, each))() for each in fresh]
        sweep = timer(partial(mc.sweep, link, None, "legendre", jobs=1, progress=False))()
        ratios = f"{sweep / max(times):.0f} to {sweep / min(times):.0f}"
        print(f"{link}: {min(times):.3f} to {max(times):.3f} s; the sweep takes {ratios} times that")
    for link, name in DEEP:
        mc.predict(replace(link, n_tx=link.n_tx // 2), name)
        start, found = time.perf_counter(), mc.predict(link, name)
        seconds, sweep = (
            time.perf_counter() - start,
            partial(mc.sweep, link, None, name, max_bits=20_000, jobs=1, progress=False),
        )
        bits = seconds / min(timer(sweep, 20_000)() for _ in range(3))
        print(
            f"{name} on {link}: {found.ber:.1e} ± {found.error / found.ber:.0%} in {seconds:.1f} s, as {bits:,.0f} bits"
        )
