"""What the check catches, how often it cries wolf, and what it costs. Name parts to run only those."""

import itertools
import re
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from timing import timer

import mcnotebook as mc
from mcnotebook import Channel, Link, Sensor
from mcnotebook._check.check import assumption, survey
from mcnotebook._support.vectors import turned

LINKS = [
    Link(n_tx=300),
    Link(),
    Link(Channel(8), 25, 0.5),
    Link(Channel(5.6), 12, 0.01),
    Link(Channel(5.5), 8, 0.5, 1),
    Link(Channel(25), 1500, 1.0),
    Link(n_tx=1000, symbol_time=0.1),
    Link(Channel(7), 150, 0.015),
    Link(n_tx=200, cut_tail=True),
    Link(Channel(8), 20, 0.5, cut_tail=True),
    Link(n_tx=2000, symbol_time=0.3),
    Link(Channel(3, 1, 10), 150, 0.3, 20),
    Link(n_tx=500, symbol_time=0.3, sensor=Sensor(patches=8, blur=15, efficiency=0.6)),
    Link(Channel(10, direction=(1, 0, 1)), 150, 0.3, 2, prior=0.3, sensor=Sensor(aperture=70)),
    Link(Channel(20), 200, 10.0),
    Link(n_tx=40, background=4),
]
LATE = [
    Link(Channel(200, flow=(0, 0, -200)), 1000, 0.1),
    Link(Channel(200, flow=(0, 0, -200)), 3000, 0.05, 3),
    Link(Channel(60, flow=(10, 0, -200)), 200, 0.1, 15, sensor=Sensor(blur=10)),
    Link(Channel(flow=(60, 0, -40), degradation=1, release_time=0.3), 2000, 0.1),
]


def alarmed(hits: mc.Hits, link: Link) -> bool:
    """The verdict of `mc.check`, without the search for a cause."""
    found = survey(hits, assumption([link], [], None))
    return bool(found.alarms or found.local)


def changed(link: Link, **channel: object) -> Link:
    return replace(link, channel=replace(link.channel, **channel))


def wrong_links(link: Link, pace: float) -> Iterator[tuple[str, Link]]:
    channel = link.channel
    for by in 0.33, 0.5, 0.7, 0.8, 0.9, 1.1, 1.25, 1.4, 2, 3:
        yield f"n_tx × {by}", replace(link, n_tx=max(1, round(link.n_tx * by)))
    for by in 0.9, 0.99, 0.9997, 1.0001, 1.0003, 1.001, 1.01, 1.5:
        yield f"symbol_time × {by}", replace(link, symbol_time=link.symbol_time * by)
    for angle in 5, 10, 20, 30, 45, 90, 180:
        yield f"{angle}° off", changed(link, direction=turned(channel.direction, np.radians(angle)))
    for by in 0.5, 0.7, 0.85, 0.93, 1.07, 1.15, 1.4, 2:
        yield f"gap × {by}", changed(link, distance=channel.radius + (channel.distance - channel.radius) * by)
    for by in 0.3, 0.5, 0.7, 0.85, 1.2, 1.5, 2, 4:
        yield f"diffusion × {by}", changed(link, diffusion=channel.diffusion * by)
    for by in 0.3, 1, 3:
        yield f"a background of {by} × the hits assumed", replace(link, background=link.background + by * pace)
    yield "cut_tail", replace(link, cut_tail=not link.cut_tail)


def wrong_hits(link: Link, hits: mc.Hits, bits: NDArray[np.bool_], seed: int) -> Iterator[tuple[str, mc.Hits]]:
    for by in -0.4, -0.2, -0.1, -0.03, 0.03, 0.1, 0.2, 0.4:
        time = hits.time + by * link.symbol_time
        kept = (time >= 0) & (time < hits.duration)
        yield f"clock {by} symbols early", mc.Hits(time[kept], hits.direction[kept], hits.duration)
    for by in 0.02, 0.1, 0.3, 1, 3:
        noisy = replace(link, background=link.background + by * len(hits) / bits.size)
        yield f"stray hits, {by} × the hits", mc.transmit(noisy, bits, seed=seed)
    rows = [bits, np.random.default_rng([seed, 1]).random(bits.size) < 0.5]
    for angle in 0, 30, 90, 180:
        second = changed(link, direction=turned(link.channel.direction, np.radians(angle)))
        for by in 0.15, 0.4, 1:
            links = [link, replace(second, n_tx=max(1, round(link.n_tx * by)))]
            yield f"a second Tx of {by} × the size at {angle}°", mc.transmit(links, rows, seed=seed)
    if link.sensor == Sensor():
        for sensor in Sensor(blur=15), Sensor(blur=40), Sensor(patches=6), Sensor(aperture=60):
            yield repr(sensor), sensor.observe(hits, seed=1)


def ber(link: Link, hits: mc.Hits, bits: NDArray[np.bool_]) -> float:
    found = mc.LegendreMAP(link, max_states=64).detect(hits, check=False).bits[: bits.size]
    return float(np.mean(found != bits[: found.size]))


def misses() -> None:
    """On 2,000 bits, the mismatches that double the BER and add 0.01 to it."""
    tried = harmful = missed = 0
    for seed, link in enumerate(LINKS):
        bits = np.random.default_rng(seed).random(2000) < link.prior
        hits = mc.transmit(link, bits, seed=seed)
        informed = ber(link, hits, bits)
        cases = [(name, wrong, hits) for name, wrong in wrong_links(link, len(hits) / bits.size)]
        for name, assumed, seen in cases + [(name, link, seen) for name, seen in wrong_hits(link, hits, bits, seed)]:
            tried += 1
            if (rate := ber(assumed, seen, bits)) >= max(2 * informed, informed + 0.01):
                harmful += 1
                if not alarmed(seen, assumed):
                    missed += 1
                    print(f"missed: {name} on {link}, BER {informed:.4f} to {rate:.4f}", flush=True)
    print(f"{tried:,} mismatches, {harmful} harmful, {missed} of those missed")


def false_alarms() -> None:
    """Streams that fit: random bits, text and packets, after silence and not, and from the letter's walk."""
    text = np.unpackbits(np.frombuffer(b"A molecule lands, and the sphere notes where and when. ", np.uint8))
    rng, streams, alarms = np.random.default_rng(1), 0, 0
    for link in LINKS + LATE:
        stepped = 5 < link.channel.distance - link.channel.radius < 50  # the walk's step must be small beside the gap
        for size in (50, 50, 50, 200, 200, 1000, 2000, 10_000, 100_000)[: 9 if link.n_tx <= 300 else 8]:
            random = rng.random(size) < link.prior
            kinds = {"random": random, "text": np.resize(text, size), "packets": random & (np.arange(size) % 232 < 32)}
            for name, bits in (kinds | {"steady": random} | ({"walk": random} if stepped else {})).items():
                simulator = mc.Brownian() if name == "walk" else mc.Exact()
                streams += 1
                hits = mc.transmit(link, bits, seed=streams, simulator=simulator, steady=name == "steady")
                if problems := mc.check(hits, link).problems:
                    alarms += 1
                    print(f"false alarm: {size:,} bits, {name}, on {link}: {problems[0]}", flush=True)
    print(f"{streams} streams that fit, {alarms} false alarms")


def brief_faults() -> None:
    """At a random place in 20,000 symbols. A fault is found if it is named, with a time within 50 symbols."""
    rng, found = np.random.default_rng(2), Counter[str]()
    for seed, link in enumerate(LINKS + LATE):
        hits, step = mc.transmit(link, rng.random(20_000) < link.prior, seed=seed), link.symbol_time
        time, direction, at = hits.time, hits.direction, rng.uniform(100, 19_800)
        brief, stray = (
            abs(time / step - at - 10) < 10,
            mc.transmit(replace(link, background=len(hits) / 10_000), [0] * 20, seed=1),
        )
        cases = {
            "dropout": (time[~brief], direction[~brief]),
            "step in the clock": (time + 0.25 * step * (time > at * step), direction),
            "a part of": (np.append(time, stray.time + at * step), np.vstack([direction, stray.direction])),
        }
        for words, (time, direction) in cases.items():
            said = "; ".join(mc.check(mc.Hits(time, direction, max(time.max(), hits.duration)), link).problems)
            when = re.search(rf"{words}.*?(?:from|near|about) ([\d.]+)", said)
            found[words] += (named := bool(when and abs(float(when[1]) / step - at) < 50))
            if not named:
                print(f"missed: {words} at {at * step:.6g} s on {link}: {said}", flush=True)
    print(f"of {len(LINKS + LATE)} each, these were found: {dict(found)}")


def cost() -> None:
    """The check beside the detection itself, as the range of three runs."""
    for link, size in itertools.product([Link(), Link(Channel(8), 25, 0.5)], [10**5, 10**6]):
        hits = mc.transmit(link, np.random.default_rng(1).integers(0, 2, size), seed=2)
        mc.check(hits, link)
        for kind in mc.LegendreViterbi, mc.LegendreMAP, mc.LegendreLRT, mc.CountViterbi, mc.Threshold:
            plain, check = timer(partial(kind(link).detect, hits, check=False)), timer(partial(mc.check, hits, link))
            kind(link).detect(mc.transmit(link, [1, 0], seed=1))
            shares = [check() / plain() for _ in range(3)]
            spent = f"{check() * 1e3:.0f} ms, {min(shares):.0%} to {max(shares):.0%}"
            print(f"{kind.__name__}, {size:,} bits, {link}: {spent}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in misses, false_alarms, brief_faults, cost:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
