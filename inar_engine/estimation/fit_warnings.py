"""What a reader should be told about a set of estimates."""

import math
from collections.abc import Iterator

from inar_engine.arrays import Ints
from inar_engine.catalogue.parameters import Parameter
from inar_engine.data.sample import Sample
from inar_engine.kernel.newton import ON_EDGE, UNIDENTIFIED
from inar_engine.process.base import Process
from inar_engine.warnings import Notice


def _edge(parameter: Parameter, value: float) -> str:
    if value in (parameter.lower, parameter.upper):
        where = f"is {value:g}, the edge of its range"
        where += (
            ": the Poisson limit" if parameter.name.endswith("dispersion") and value == 1 else ""
        )
    elif value >= parameter.cap * (1 - 1e-9):
        where = f"runs toward {parameter.upper:g}, and stops at its cap of {value:g}"
    elif value <= parameter.floor:
        where = f"runs toward {parameter.lower:g}, and stops at its floor of {value:g}"
    else:
        where = f"is {value:g}, the edge of the region in which the model exists"
    return f"{parameter.name} {where}. It has no standard error; the others' take it as known."


def about_estimates(
    process: Process, sample: Sample, status: Ints, log_likelihood: float, converged: bool
) -> Iterator[Notice]:
    values = process.parameters
    states = list(zip(process.ranges, status.tolist(), strict=True))
    on_edge = [parameter for parameter, state in states if state == ON_EDGE]
    estimated = values.keys() - process.spec.fixed.keys()
    if math.isinf(log_likelihood):
        yield Notice("impossible_series", "The series cannot occur at these parameter values.")
    elif not converged:
        yield Notice("not_converged", "The search did not converge: the estimates may be wrong.")
    if estimated and sample.variance == 0:
        yield Notice(
            "constant_series",
            f"Every value is {sample.largest}, so persistence and spread cannot be estimated.",
        )
    for parameter in on_edge:
        if not parameter.name.startswith("innovation_pmf_"):  # zeros there are the rule
            yield Notice("at_boundary", _edge(parameter, values[parameter.name]))
    if idle := [parameter.name for parameter, state in states if state == UNIDENTIFIED]:
        yield Notice(
            "not_identified",
            f"The series does not determine {', '.join(idle)}: other values fit as well, so no "
            "standard error is given.",
        )
    seasonal = bool(process.spec.season)
    negative = estimated and sample.correlation < -2 / math.sqrt(sample.n)
    # Beside a season, survivors show that the season has accounted for it.
    if negative and not (seasonal and process.spec.lags and values.get("rho", 1)):
        yield Notice(
            "negative_correlation",
            f"The lag-1 autocorrelation is {sample.correlation:.2f}. "
            f"{'INAR models' if process.spec.lags else 'The dynamic model'} cannot express "
            f"negative correlation{', beyond what the season accounts for' * seasonal}.",
        )
    at_poisson = any(p.name.endswith("dispersion") and values[p.name] == 1 for p in on_edge)
    if at_poisson and 0 < sample.variance < sample.mean:
        yield Notice(
            "underdispersed",
            f"The variance is {sample.variance / sample.mean:.2f} times the mean, which is less "
            "than this model allows. Try b-inar.",
        )
    if math.isinf(process.derive(process.theta)["long_run_mean"]):
        yield Notice(
            "infinite_mean",
            "The mean is infinite at these values, so means, variances and Pearson residuals are "
            "null. Probabilities and quantiles exist.",
        )
