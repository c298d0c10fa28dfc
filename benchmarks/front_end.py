"""The detector behind the front end, beside the same trellis on the samples themselves, on one core."""

import warnings
from dataclasses import replace

import numpy as np
from timing import compare, heading, timer

import mcnotebook as mc
from mcnotebook._detect.symbols import SymbolDecoder
from mcnotebook._model.sampled_model import SampledModel
from mcnotebook._physics.sampled_link import as_points

SYMBOLS, DEPTH = 20_000, 8
AGE = np.linspace(0, 80, 4001)


def bell(centre: float, width: float) -> np.ndarray:
    return np.exp(-(((AGE - centre) / width) ** 2))


def unfiltered(link: mc.SampledLink, trace: mc.Trace) -> np.ndarray:
    points = as_points(link, trace)
    decoder = SymbolDecoder(SampledModel(link), points, DEPTH, soft=False, counts=False, hybrid=False)
    decoder.push(points)
    return decoder.release(final=True).bits


def main() -> None:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, SYMBOLS)
    paths = mc.SampledLink(mc.Response(AGE, 0.5 * bell(0.5, 0.3) + bell(10.5, 0.3)), symbol_time=1, sigma=0.3)
    cases = {
        "Two paths, 5 samples in a symbol": (paths, 0),
        "The same with 100 samples": (replace(paths, interval=0.01, sigma=0.3 * 20**0.5), 0),
        "The same with 5, of which 5% are lost": (paths, 0.05),
        "A pulse eight symbols wide": (mc.SampledLink(mc.Response(AGE, bell(40, 8)), symbol_time=1, sigma=0.01), 0),
    }
    heading()
    errors = {}
    for name, (link, lost) in cases.items():
        trace = mc.transmit(link, bits, seed=1)
        kept = rng.random(len(trace)) >= lost
        trace = mc.Trace(trace.time[kept], trace.value[kept])

        def plain(link: mc.SampledLink = link, trace: mc.Trace = trace) -> np.ndarray:
            return unfiltered(link, trace)

        def ours(link: mc.SampledLink = link, trace: mc.Trace = trace) -> np.ndarray:
            return mc.CountViterbi(link).detect(trace, check=False).bits

        errors[name] = [int(np.sum((decode() != bits)[:-80])) for decode in (plain, ours)]
        compare(name, "no filter", timer(plain, SYMBOLS), timer(ours, SYMBOLS), 5)
    for name, (without, behind) in errors.items():
        print(f"{name}: {without} errors with no filter, and {behind} behind it")


if __name__ == "__main__":
    main()
