"""Synthetic traces with the traits of real testbeds. A trait that is not given is drawn at random."""

import numpy as np
from scipy.signal import fftconvolve, lfilter

import mcnotebook as mc

FINE = 48  # steps in a symbol


def traits_of(rng):
    def sometimes(value, otherwise=0):
        return value if rng.random() < 0.5 else otherwise

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    return dict(
        symbol_time=between(0.01, 100),
        samples=between(3, 60),  # in a symbol
        rate=rng.uniform(0.97, 1.03),
        duty=rng.choice([0.1, 0.5, 1.0]),  # of a symbol, for which a 1 lasts
        rise=between(0.03, 0.5),  # symbols
        decay=between(0.2, 3),
        gain=sometimes(between(0.1, 10), 1),  # at the end, over that at the start
        drift=sometimes(between(0.3, 3)),  # of the offset, in peaks of a pulse
        saturation=sometimes(between(0.2, 1)),
        sign=rng.choice([-1, 1]),
        noise=between(0.01, 0.08),  # of the mean of four samples, in peaks of a pulse
        colour=sometimes(between(0.05, 1)),  # the noise's correlation time in symbols
        spikes=sometimes(0.01),
        lost=sometimes(0.03),
        jitter=sometimes(0.3),
        lead=rng.uniform(0, 40),  # symbols
        clutter=sometimes(True, False),  # other signals before and after the message
        wander=sometimes(0.003),  # symbols, as a random step in each symbol
    )


def recording(seed, symbols=200, **given):
    """A trace, its bits and its traits."""
    rng = np.random.default_rng(seed)
    traits = traits_of(rng) | given
    own, bits = type("Traits", (), traits), rng.integers(0, 2, symbols)
    lead = round(own.lead * FINE)
    sent = np.pad(np.kron(bits, np.arange(FINE) < own.duty * FINE), (lead, 20 * FINE)).astype(float)
    for start, stop in [(0, lead - 3 * FINE), (sent.size - 15 * FINE, sent.size)] * own.clutter:
        sent[start : max(stop, 0)] = np.repeat(rng.random(100) < 0.4, 29)[: max(stop, 0) - start]
    age = np.arange(40 * FINE) / FINE
    response = (1 - np.exp(-age / own.rise)) ** 2 * (0.9 * np.exp(-age / own.decay) + 0.1 * (1 + age) ** -1.5)
    signal = fftconvolve(sent, response)[: sent.size] / np.convolve(np.arange(FINE) < own.duty * FINE, response).max()
    signal = np.tanh(own.saturation * signal) / own.saturation if own.saturation else signal

    count = round(sent.size / FINE * own.rate * own.samples)
    time = (np.arange(count) + own.jitter * rng.uniform(-1, 1, count)) / own.samples
    position = time / own.rate + rng.normal(0, own.wander / np.sqrt(own.samples), count).cumsum()
    noise, memory = rng.normal(size=count), np.exp(-1 / (own.colour * own.samples + 1e-9))
    white = np.sqrt(own.samples / 4)
    coloured = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=count))
    noise = white * noise / 2 + coloured if own.colour else white * noise
    value = np.interp(position, np.arange(sent.size) / FINE, signal) + own.noise * noise
    value = value * own.gain ** np.linspace(0, 1, count) + own.drift * min(own.gain, 1) * np.sin(position / 40 + seed)
    value += (rng.random(count) < own.spikes) * rng.normal(0, 10, count) * value.std()
    value[rng.random(count) < own.lost] = np.nan
    return mc.Trace(own.symbol_time * time + 1000, (own.sign * value + 50) * 1e-9), bits, traits
