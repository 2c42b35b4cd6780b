"""A second, slow implementation of the models. It shares no code and no method with the engine.

Probabilities come from scipy.stats, or from a pgf by Cauchy's integral.
Everything about a series comes from enumerating its paths.
Only for an innovation that it does not know does it take the engine's own pmf.
"""

import functools
from collections import defaultdict

import mpmath as mp
import numpy as np
from scipy import special, stats

from inar_engine.catalogue import INNOVATIONS

QUASI_POLYA = {
    "p-inar": "poisson",
    "nb-inar": "negative_binomial",
    "gp-inar": "generalized_poisson",
    "gnb-inar": "generalized_negative_binomial",
}
KNOWN = {
    *QUASI_POLYA.values(),
    *("geometric", "zero_modified_geometric", "zero_inflated_poisson", "bell", "bell_touchard"),
}
PAIRS = {"bt-inar": ("binomial", "bell_touchard"), "bell-inar": ("binomial", "bell")}
THINNING_OF = {
    "ginar": "binomial",
    "nginar": "negative_binomial",
    "dcinar": "dependent",
    "inflated-ginar": "binomial",
    "inflated-nginar": "negative_binomial",
    "hurdle-ginar": "binomial",
    "hurdle-nginar": "negative_binomial",
    "delinar": "binomial",
    "reversible-nb-inar": "birth_death",
    "stable-inar": "birth_death",
    "mittag-leffler-inar": "birth_death",
    "linnik-inar": "birth_death",
}


def taylor(function, size):
    """Taylor coefficients at 0, each good to 40 digits however small it is."""
    with mp.workdps(5 * size + 50):
        radius, turns = mp.mpf(10) ** -4, mp.unitroots(size + 10)
        values = [function(radius * turn) for turn in turns]
        sums = (
            mp.fdot(values, (turns[-j * k % len(turns)] for j in range(len(turns))))
            for k in range(size)
        )
        return np.array([float(s.real / len(turns) / radius**k) for k, s in enumerate(sums)])


def invert(pgf, size):
    """A pgf's probabilities to about 1e-15, absolute. Far quicker than `taylor`."""
    points = 16 * size
    radius = np.exp(-2.5 / size)
    values = pgf(radius * np.exp(2j * np.pi * np.arange(points) / points))
    return (np.fft.fft(values).real / points)[:size] / radius ** np.arange(size)


def moments(pmf):
    counts = np.arange(len(pmf))
    mean = counts @ pmf
    return mean, (counts - mean) ** 2 @ pmf


def convolve(first, second):
    return np.convolve(first, second)[: len(first)]


def _exp(x):
    return np.exp(x) if isinstance(x, np.ndarray) else mp.exp(x)


def distribution(name, size, mean, dispersion=1.0, shape=None):
    k, m, d = np.arange(size), mean, dispersion
    if name == "geometric":
        return stats.nbinom.pmf(k, 1, 1 / (1 + m))
    if name == "zero_modified_geometric":
        return invert(lambda s: 1 - m * (1 - s) / (1 + (d - 1 + m) / 2 * (1 - s)), size)
    if name == "bell":
        return distribution("bell_touchard", size, m, 1 + special.lambertw(m).real)
    if name == "poisson" or d == 1 or m == 0:
        return stats.poisson.pmf(k, m)
    if name == "zero_inflated_poisson":
        share = m / (m + d - 1)
        return share * stats.poisson.pmf(k, m + d - 1) + (1 - share) * (k == 0)
    if name == "bell_touchard":
        return invert(lambda s: np.exp(m / (d - 1) * np.expm1((d - 1) * (s - 1))), size)
    if name == "negative_binomial":
        return stats.nbinom.pmf(k, m / (d - 1), 1 / d)
    if name == "generalized_poisson" or shape == 0:
        rate, step = m / d**0.5, 1 - d**-0.5
        return rate / (rate + step * k) * stats.poisson.pmf(k, rate + step * k)
    assert name == "generalized_negative_binomial"
    alpha = shape * (1 - 1 / d)
    g = np.sqrt((1 - alpha) / d)
    theta, step = m * g / alpha, (1 - g) / alpha - 1
    return theta / (theta + step * k) * stats.nbinom.pmf(k, theta + step * k, 1 - alpha)


def engines_table(name, size, values):
    """For a distribution that is not written here. What is built on its pmf is still checked."""
    definition, table = INNOVATIONS[name], np.empty(size)
    definition.log_pmf(np.array([values[p.name] for p in definition.parameters], float), table)
    return np.exp(table)


def thinned_pgf(pgf, thinning, p, s):
    """The pgf of the survivors of a count whose own pgf is `pgf`."""
    rho, u = p["rho"], 1 - s
    if thinning == "binomial":
        return pgf(1 - rho * u)
    if thinning == "negative_binomial":
        return pgf(1 / (1 + rho * u))
    if thinning == "birth_death":
        return pgf(1 - rho * u / (1 + p["burst"] * u * (1 - rho) / (1 - p["burst"])))
    assert thinning == "dependent", f"the oracle lacks {thinning}"
    kept = (1 - p["dependence"]) * u
    return (1 - rho) * pgf(1 - rho * kept) + rho * pgf(1 - u + (1 - rho) * kept)


def margin_pgf(name, p, s):
    u = 1 - s
    if "exponent" in p:
        psi = (u / (1 - p["burst"] * s)) ** p["exponent"]
        if "scale_1" in p:
            parts = [key.removeprefix("scale_") for key in p if key.startswith("scale_")]
            return sum(p[f"share_{j}"] / (1 + p[f"scale_{j}"] * psi) for j in parts)
        psi = p["scale"] * psi
        return _exp(-psi) if name == "stable-inar" else (1 + psi) ** -p.get("size", 1)
    m, d = p["mean"], p.get("dispersion", 1 + p["mean"])
    if name == "delinar":
        beta = (m * (d - 1) / p["size"]) ** 0.5
        return _exp(-(m - p["size"] * beta) * u) * (1 + beta * u) ** -p["size"]
    if name == "reversible-nb-inar":
        return _exp(-m * u) if d == 1 else (1 + (d - 1) * u) ** (-m / (d - 1))
    return 1 - m * u / (1 + (d - 1 + m) / 2 * u)


class Oracle:
    """A model as a request spells it, all parameters fixed, on the counts below `size`."""

    def __init__(self, model, size=120):
        self.size, self.name, self.p = size, model.get("name"), dict(model["fixed"])
        self.lags = tuple(model.get("lags", (1,)))
        self.thinning, self.arrivals = PAIRS.get(
            self.name,
            (model.get("thinning") or THINNING_OF.get(self.name), model.get("innovation")),
        )
        if self.name == "p-inar" and "innovation_mean" in self.p:
            self.thinning, self.arrivals = "binomial", "poisson"
        if self.name == "reversible-nb-inar":
            self.p["burst"] = 1 - 1 / self.p["dispersion"]
        self.is_mixture = any(key.startswith("weight_") for key in self.p)
        self.weights = {lag: self.p.get(f"weight_{lag}", 1.0) for lag in self.lags}
        self.survivors = functools.cache(self._survivors)
        self.given = functools.cache(self._given)

    def _at_lag(self, lag):
        return self.p | {"rho": self.p.get(f"rho_{lag}", self.p.get("rho"))}

    def _part(self, share):
        """The margin of a quasi-Pólya model, at a share of its mean."""
        p = self.p
        if self.name == "b-inar":
            trials = round(share * p["size"])
            return stats.binom.pmf(np.arange(self.size), trials, p["mean"] / p["size"])
        family = QUASI_POLYA[self.name]
        return distribution(
            family, self.size, share * p["mean"], p.get("dispersion", 1), p.get("shape")
        )

    @functools.cached_property
    def _split(self):
        return self._part(self.p["rho"]), self._part(1 - self.p["rho"]), self._part(1)

    def _survivors(self, lag, count):
        if self.thinning is None:
            kept, lost, whole = self._split
            pmf = np.zeros(self.size)
            if whole[count] > 0:
                pmf[: count + 1] = kept[: count + 1] * lost[count::-1] / whole[count]
            return pmf
        p, k = self._at_lag(lag), np.arange(self.size)
        if self.thinning == "binomial":
            return stats.binom.pmf(k, count, p["rho"])
        return invert(lambda s: thinned_pgf(lambda z: z**count, self.thinning, p, s), self.size)

    def innovation_pgf(self, s):
        """For a model that is named by its margin and has a stand-alone thinning."""
        margin = functools.partial(margin_pgf, self.name, self.p)
        return margin(s) / sum(
            weight * thinned_pgf(margin, self.thinning, self._at_lag(lag), s)
            for lag, weight in self.weights.items()
        )

    @functools.cached_property
    def innovation(self):
        if self.arrivals == "nonparametric":
            return np.array([self.p.get(f"innovation_pmf_{k}", 0.0) for k in range(self.size)])
        if self.arrivals:
            own = {k.removeprefix("innovation_"): v for k, v in self.p.items() if "innovation" in k}
            if self.arrivals not in KNOWN:
                return engines_table(self.arrivals, self.size, own)
            return distribution(self.arrivals, self.size, **own)
        return self._split[1] if self.thinning is None else invert(self.innovation_pgf, self.size)

    @functools.cached_property
    def matrix(self):
        """One step of a model that has one lag."""
        return np.array([self.given((count,)) for count in range(self.size)])

    @functools.cached_property
    def margin(self):
        if self.arrivals:
            return np.linalg.matrix_power(self.matrix, 1024)[0]
        if self.thinning is None:
            return self._split[2]
        return invert(functools.partial(margin_pgf, self.name, self.p), self.size)

    def _given(self, lagged):
        """The pmf of a value, given those at the model's lags."""
        parts = [self.survivors(lag, x) for lag, x in zip(self.lags, lagged, strict=True)]
        if self.is_mixture:
            parts = [sum(w * part for w, part in zip(self.weights.values(), parts, strict=True))]
        return functools.reduce(convolve, parts, self.innovation)

    def predictions(self, series):
        """By index, the pmf of each value that the conditional likelihood counts."""
        found, last = {}, None
        for t, value in enumerate(series):
            if value is None:
                continue
            lagged = tuple(series[t - lag] if t >= lag else None for lag in self.lags)
            if None not in lagged:
                found[t] = self.given(lagged)
            elif self.lags == (1,) and last is not None:
                found[t] = np.linalg.matrix_power(self.matrix, t - last)[series[last]]
            last = t
        return found

    def log_likelihood(self, series, method="cml"):
        total = sum(np.log(pmf[series[t]]) for t, pmf in self.predictions(series).items())
        first = next(value for value in series if value is not None)
        return total + (np.log(self.margin[first]) if method == "ml" else 0.0)

    def future_pgf(self, series, step, s):
        """Of the value `step` after the series, for a mixture that has an `innovation_pgf`."""
        if step < 1:
            return s ** series[step - 1]
        return self.innovation_pgf(s) * sum(
            weight
            * thinned_pgf(
                functools.partial(self.future_pgf, series, step - lag),
                self.thinning,
                self._at_lag(lag),
                s,
            )
            for lag, weight in self.weights.items()
        )

    def forecast(self, series, horizon, negligible=1e-13):
        """The pmf of each step, and that of the sum up to it, by following every path."""
        known = max(t for t, value in enumerate(series) if value is not None) + 1
        start = np.zeros(self.size)
        start[0] = 1.0
        paths = {tuple(series[known - max(self.lags) : known]): start}
        steps, totals = [], []
        for ahead in range(known - len(series), horizon):
            pmfs = {path: self.given(tuple(path[-lag] for lag in self.lags)) for path in paths}
            if ahead >= 0:
                steps.append(sum(sums.sum() * pmfs[path] for path, sums in paths.items()))
                totals.append(sum(convolve(sums, pmfs[path]) for path, sums in paths.items()))
            onward = defaultdict(lambda: np.zeros_like(start))
            for path, sums in paths.items() if ahead + 1 < horizon else ():
                for value in np.flatnonzero(pmfs[path] * sums.sum() > negligible).tolist():
                    shift = value if ahead >= 0 else 0
                    part = pmfs[path][value] * sums[: len(sums) - shift]
                    onward[*path[1:], value][shift:] += part
            paths = onward
        return steps, totals
