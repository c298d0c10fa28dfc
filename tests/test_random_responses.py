"""What must hold for any response, from a signal that is barely visible to one with almost no noise.

None of these properties needs a reference. A link is named by its seed. Errors come in bursts, which are long where
decision feedback fails, so a count of errors is given a share of its size beside four standard errors.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import fftconvolve
from scipy.special import expit
from test_random_links import between, entropy, fano_bound, nearly_the_same, no_worse
from test_sampled_links import streamed

import mcnotebook as mc

SYMBOLS, LONGEST = 3000, 80
AGE = np.linspace(0, LONGEST, 40 * LONGEST + 1)
ONLY_OUR_LIMITS = pytest.mark.filterwarnings("ignore:the ISI that .* states cannot hold", "ignore:the rate changes")


def bell(centre, width):
    return np.exp(-(((AGE - centre) / width) ** 2))


def several_paths(rng):
    return sum(rng.uniform(0.2, 1) * bell(rng.uniform(1, 25), between(rng, 0.2, 1)) for _ in range(rng.integers(2, 5)))


def ringing(rng):
    return np.exp(-AGE / between(rng, 3, 12)) * np.sin(rng.uniform(0.5, 5) * AGE)


def wide(rng):
    width = between(rng, 2, 8)
    return bell(4.5 * width, width)


def late(rng):
    since = np.maximum(AGE - rng.uniform(10, 30), 0) / between(rng, 0.3, 3)
    return since ** rng.uniform(1, 4) * np.exp(-since)


def draw_links(seed):
    """One response, at signal-to-noise ratios that begin near 0 dB and rise in steps of 20 dB."""
    rng = np.random.default_rng(3000 + seed)
    shape = [several_paths, ringing, wide, late][seed % 4](rng) * (AGE < LONGEST)
    poisson = rng.random() < 0.3
    shape = np.maximum(shape, 0) if poisson else shape
    samples = rng.choice([2, 3, 5, 8])
    modulation = [None, None, None, "csk4", "ppm2"][rng.integers(5)]
    prior = rng.choice([0.5, rng.uniform(0.25, 0.75)])
    link = mc.SampledLink(mc.Response(AGE, shape), 1, 1, 1 / samples, sigma=1, prior=prior, modulation=modulation)
    energy = samples * np.mean(shape**2) * LONGEST
    ratios = between(rng, 1, 100) * 100.0 ** np.arange(5)
    if poisson:
        level = prior * shape.mean() * LONGEST
        return [replace(link, n_tx=ratio * level / energy, sigma=0, poisson=True) for ratio in ratios]
    return [replace(link, sigma=math.sqrt(energy / ratio)) for ratio in ratios]


def sent(link, seed):
    bits = (np.random.default_rng(seed).random(SYMBOLS * link.bits_per_symbol) < link.prior).astype(int)
    return bits, mc.transmit(link, bits, seed=seed)


def scored(link, values):
    """Without the last symbols, whose response has not arrived."""
    return values[: -LONGEST * link.bits_per_symbol]


def wrong(detector, bits, trace):
    return scored(detector.link, detector.detect(trace, check=False).bits != bits)


def genie_bound(link, seed):
    """The rate of an on-off receiver that is told all other bits, and its standard error."""
    rng, trials, samples = np.random.default_rng(seed), 4000, round(1 / link.interval)
    pulse = link.n_tx * link.response(np.arange(LONGEST * samples) / samples)
    bits = rng.random(trials + 2 * LONGEST) < link.prior
    means = fftconvolve(np.kron(bits, np.eye(samples)[0]), pulse)
    symbols = LONGEST + np.arange(trials)
    truth = np.maximum(means[samples * symbols[:, None] + np.arange(pulse.size)], 1e-12 if link.poisson else -np.inf)
    sign = 2.0 * bits[symbols, None] - 1
    other = truth - sign * pulse
    if link.poisson:
        other = np.maximum(other, 1e-12)
        against = (rng.poisson(truth) * np.log(other / truth) - other + truth).sum(axis=1)
    else:
        reading = rng.normal(truth, link.sigma)
        against = ((reading - truth) ** 2 - (reading - other) ** 2).sum(axis=1) / (2 * link.sigma**2)
    doubts = np.logaddexp(0, against - sign[:, 0] * math.log(link.prior / (1 - link.prior))) / math.log(2)
    return entropy(link.prior) - doubts.mean(), doubts.std() / math.sqrt(trials)


def for_seeds(test):
    return ONLY_OUR_LIMITS(pytest.mark.first_cases(4)(pytest.mark.parametrize("seed", range(40))(test)))


@for_seeds
def test_less_noise_gives_no_more_errors(seed):
    links = draw_links(seed)
    recordings = [sent(link, seed) for link in links]
    for kind in mc.CountViterbi, mc.CountDFE:
        errors = [wrong(kind(link), *recording) for link, recording in zip(links, recordings, strict=True)]
        for noisier, quieter in zip(errors, errors[1:], strict=False):
            assert no_worse(quieter, noisier, share=0.2), (kind, [each.sum() for each in errors])
        assert not errors[-1].any(), kind


@for_seeds
def test_more_states_give_no_more_errors_and_llrs_claim_them(seed):
    for link in draw_links(seed)[:3]:
        bits, trace = sent(link, seed)
        errors = []
        for states in 4, 64, 1024:
            decision = mc.LegendreMAP(link, max_states=states).detect(trace, check=False)
            errors.append(scored(link, decision.bits != bits))
            made, claimed = errors[-1].sum(), scored(link, expit(-np.abs(decision.llr))).sum()
            assert max(made, claimed) < 2 * min(made, claimed) + 20, (states, made, claimed)
        for fewer, more in zip(errors, errors[1:], strict=False):
            assert no_worse(more, fewer, share=0.15), [each.sum() for each in errors]


@for_seeds
def test_the_rate_lies_between_fanos_bound_and_the_genies(seed):
    for link in draw_links(seed)[:2]:
        link = replace(link, modulation=None)
        found = mc.information_rate(link, symbols=6000, jobs=1)
        most, error = genie_bound(link, seed)
        assert found.error < 0.05
        assert found.rate < most + 4 * math.hypot(found.error, error) + 0.002
        assert found.rate > fano_bound(link.prior, wrong(mc.LegendreMAP(link), *sent(link, seed))) - 4 * found.error


@for_seeds
def test_the_check_accepts_the_true_link(seed):
    for link in draw_links(seed):
        assert (report := mc.check(sent(link, seed)[1], link)).fits, report


@for_seeds
def test_a_stream_gives_the_bits_of_one_call(seed):
    for link in draw_links(seed)[:3]:
        bits, trace = sent(link, seed)
        whole = mc.CountViterbi(link).detect(trace, check=False).bits
        pieces = streamed(mc.CountViterbi(link), trace, np.arange(5, len(trace), 333), check=False)
        assert nearly_the_same(pieces, whole, whole != bits)
