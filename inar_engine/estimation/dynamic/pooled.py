"""The dynamic model's fit to one series of a pool."""

from dataclasses import replace

from inar_engine.arrays import Floats
from inar_engine.estimation.dynamic.estimator import fit_model
from inar_engine.estimation.dynamic.fit import DynamicFit
from inar_engine.process.dynamic.filtering import filter_series
from inar_engine.process.dynamic.pooled import CommonFactor, PooledProcess
from inar_engine.process.dynamic.process import DynamicProcess


def estimate(alone: DynamicFit, whole: DynamicProcess, others: Floats) -> DynamicFit:
    """Fit a series again, with the factor that it has in common with others.

    Parameters
    ----------
    alone
        Its own fit.
    whole
        The model as it was fitted to the sum of all the series.
    others
        The sum without this series, whose noise would else seem to foretell itself.
    """
    factor = CommonFactor(whole.system, filter_series(whole.system, others, []), alone.process)
    model = alone.process.model
    model = replace(model, design=model.design.extended((factor,)))
    return fit_model(model, alone.sample, alone.method, PooledProcess)
