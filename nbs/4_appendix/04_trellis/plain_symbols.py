"""A helper for the tests in this folder's notebooks, which hold the kernels against the plain trellis."""

import numpy as np
from scipy.special import expit

from mcnotebook._trellis.metric import Metric
from mcnotebook.plain import Symbol


def as_symbols(metric: Metric) -> list[Symbol]:
    "The symbols whose plain `full_metric` is `metric`, up to a constant. For one transmitter and no tail."
    symbols = []
    for first, stop, weight, bonus in zip(metric.start, metric.start[1:], metric.weight, metric.bonus, strict=False):
        rows = np.repeat(np.arange(first, stop), int(weight))
        symbols.append(Symbol(metric.rate[rows].astype(float), metric.base[rows], metric.cost, 0, expit(bonus)))
    return symbols
