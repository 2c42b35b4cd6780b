"""A moving model written straight from its definition, with SciPy's distributions."""

import numpy as np
from scipy import stats
from scipy.special import gammaln


def negative_binomial(counts, mean, dispersion):
    if dispersion == 1:
        return stats.poisson.logpmf(counts, mean)
    return stats.nbinom.logpmf(counts, mean / (dispersion - 1), 1 / dispersion)


def generalized_poisson(counts, mean, dispersion):
    rate, growth = mean / dispersion**0.5, 1 - dispersion**-0.5
    grown = rate + growth * counts
    return np.log(rate) + (counts - 1) * np.log(grown) - grown - gammaln(counts + 1)


def zero_inflated_poisson(counts, mean, dispersion):
    share = mean / (mean + dispersion - 1)
    return np.log(share * stats.poisson.pmf(counts, mean / share) + (1 - share) * (counts == 0))


LEAST, TRICKLE = np.array([0, 0.1]), np.array([0.01, 0])
LOG_PMFS = {
    "p-inar": negative_binomial,
    "nb-inar": negative_binomial,
    "gp-inar": generalized_poisson,
    "negative_binomial": negative_binomial,
    "zero_inflated_poisson": zero_inflated_poisson,
}


class Oracle:
    def __init__(self, model, covariates=None, size=90):
        self.model, self.fixed, self.covariates = model, model["fixed"], covariates or {}
        lags = model.get("lags", [1])
        self.rhos = {lag: self.fixed.get("rho", self.fixed.get(f"rho_{lag}")) for lag in lags}
        self.dispersion = self.fixed.get("dispersion", self.fixed.get("innovation_dispersion", 1))
        self.log_pmf = LOG_PMFS[model.get("name") or model["innovation"]]
        self.counts = np.arange(size)

    def pmf(self, counts, mean):
        return np.exp(self.log_pmf(counts, mean, self.dispersion))

    def base(self, t):
        log = sum(self.fixed[f"coef_{name}"] * row[t] for name, row in self.covariates.items())
        for name, amplitude in self.fixed.items():
            if name.startswith("season"):
                _, period, wave, harmonic = name.split("_")
                log += amplitude * getattr(np, wave)(2 * np.pi * int(harmonic) * t / float(period))
        return self.fixed["innovation_mean"] * np.exp(log)

    def means(self, past):
        """The arrivals' mean at the time after `past`, and the margin's at each earlier time."""
        start, rate = self.base(0) / (1 - sum(self.rhos.values())), self.fixed.get("drift_rate")
        seen = due = np.full(2, 0.35 * start / (rate or 1))
        share, rates = self.fixed.get("drift_share", 1), [rate, self.fixed.get("baseline_rate")]
        steady, margin = {}, {}
        for t in range(len(past) + 1):
            arriving = self.base(t) * np.dot([share, 1 - share], (seen + LEAST) / (due + LEAST))
            for means, own in ((steady, self.base(t)), (margin, arriving)):
                means[t] = own + sum(r * means.get(t - lag, start) for lag, r in self.rhos.items())
            if rate and t < len(past) and past[t] is not None:
                kept = 1 - np.array(rates)
                seen, due = kept * seen + past[t] + TRICKLE, kept * due + steady[t]
        return arriving, margin

    def survivors(self, count, rho, whole):
        if self.model.get("thinning") == "negative_binomial":
            return (
                stats.nbinom.pmf(self.counts, count, 1 / (1 + rho)) if count else self.counts == 0
            )
        if self.model.get("name") not in ("nb-inar", "gp-inar"):
            return stats.binom.pmf(self.counts, count, rho)
        kept = np.arange(count + 1)
        joint = self.pmf(kept, rho * whole) * self.pmf(count - kept, (1 - rho) * whole)
        return joint / self.pmf(count, whole)

    def next_pmf(self, past):
        """The lagged values must have been observed."""
        arriving, margin = self.means(past)
        pmf = self.pmf(self.counts, arriving)
        for lag, rho in self.rhos.items():
            kept = self.survivors(past[-lag], rho, margin[len(past) - lag])
            pmf = np.convolve(pmf, kept)[: len(self.counts)]
        return pmf

    def paths(self, past, steps, negligible=1e-9):
        """Every continuation that is not negligible, with its probability."""
        found = [((), 1.0)]
        for _ in range(steps):
            found = [
                ((*path, count), chance * share)
                for path, chance in found
                for count, share in enumerate(self.next_pmf([*past, *path]))
                if chance * share > negligible
            ]
        return found
