"""Which past values belong to an outbreak or an outage, by a hidden Markov chain."""

import numpy as np

from inar_engine.arrays import Floats

# An episode goes on to the next slot with this chance, so most last from one slot to five.
_STAY = 0.6
# The prior on the chance that an outbreak, or an outage, starts: so many starts in so many slots.
_PRIOR_STARTS, _PRIOR_SLOTS = np.array([0.5, 0.1]), 200
FIRST_RATES = _PRIOR_STARTS / _PRIOR_SLOTS
# The median excess in an outbreak, in the baseline's standard deviations.
_MEDIAN_EXCESS = 3.0
# In an outage, a count is geometric with this share of the baseline's mean, or else 0.
_OUTAGE_SHARE = 0.3
_LARGEST_LOG_RATIO = 200.0


def log_ratios(counts: Floats, mean: Floats, variance: Floats, log_usual: Floats) -> Floats:
    """The log likelihood of each count in an outbreak (row 0) and an outage, over its usual one.

    An outbreak's excess is log-logistic of shape 2, whose tail allows for any size.
    """
    scale = _MEDIAN_EXCESS * np.sqrt(variance + 0.25)
    excess = np.maximum(counts - mean + np.array([[-0.5], [0.5]]), 0) / scale
    beyond = 1 / (1 + excess**2)
    outbreak = np.where(counts > 0, beyond[0] - beyond[1], 0.0)
    left = _OUTAGE_SHARE * mean
    geometric = np.exp(-counts * np.log1p(1 / left)) / (1 + left)
    outage = np.where(counts <= mean, (geometric + (counts == 0)) / 2, 0.0)
    logs = np.log(np.maximum([outbreak, outage], 1e-300)) - np.maximum(log_usual, -600.0)
    return np.asarray(logs.clip(-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO))


def smooth(log_ratios: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """The forward-backward algorithm, for a chain that passes between episodes by the usual state.

    Returns
    -------
    chances
        That each value lies in an outbreak (row 0) and in an outage, given all the values.
    rates
        The chances that each starts, after one step of the EM algorithm.
    """
    ratios = np.exp(log_ratios)
    start_high, start_low = rates.tolist()
    usual, stop = 1 - start_high - start_low, 1 - _STAY
    pairs = ratios.T.tolist()
    # Both passes carry odds against the usual state, which need no scaling.
    forward, high, low = [], 0.0, 0.0
    for ratio_high, ratio_low in pairs:
        back = usual + stop * (high + low)
        high = ratio_high * (start_high + _STAY * high) / back
        low = ratio_low * (start_low + _STAY * low) / back
        forward.append((high, low))
    backward, high, low = [], 1.0, 1.0
    for ratio_high, ratio_low in reversed(pairs):
        backward.append((high, low))
        high, low = ratio_high * high, ratio_low * low
        on = usual + start_high * high + start_low * low
        high, low = (stop + _STAY * high) / on, (stop + _STAY * low) / on
    filtered = np.array(forward).T
    odds = filtered * np.array(backward[::-1]).T
    chances = odds / (1 + odds.sum(axis=0))
    started = rates[:, None] / (rates[:, None] + _STAY * filtered[:, :-1])
    starts = (chances[:, 1:] * started).sum(axis=1)
    return chances, (starts + _PRIOR_STARTS) / (len(pairs) + _PRIOR_SLOTS)
