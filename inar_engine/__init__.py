"""Integer-valued autoregressive models for count time series.

>>> import inar_engine
>>> fit = inar_engine.fit([2, 1, 3, 0, 2, 4, 3, 1, 0, 1, 2, 5], model="nb-inar")
>>> fit.parameters["rho"], fit.std_errors["rho"], fit.forecast(horizon=8)  # doctest: +SKIP
"""

from inar_engine import bootstrap, rational
from inar_engine.comparison import Comparison, compare
from inar_engine.description import describe
from inar_engine.diagnostics import Diagnostics, diagnose
from inar_engine.errors import ComputationError, InarError, InputError
from inar_engine.estimates import Covariance, Estimate
from inar_engine.fitting import check, check_model, fit, process
from inar_engine.forecasting.pmf import Pmf
from inar_engine.forecasting.summary import DEFAULT_QUANTILES, Forecast, Step, Total
from inar_engine.notices import Notice
from inar_engine.processes import Process
from inar_engine.properties import Properties, properties
from inar_engine.residuals import Residuals
from inar_engine.result import Fit
from inar_engine.spec import ModelSpec
from inar_engine.warming import is_compiled, warm_up

__all__ = [
    "DEFAULT_QUANTILES",
    "Comparison",
    "ComputationError",
    "Covariance",
    "Diagnostics",
    "Estimate",
    "Fit",
    "Forecast",
    "InarError",
    "InputError",
    "ModelSpec",
    "Notice",
    "Pmf",
    "Process",
    "Properties",
    "Residuals",
    "Step",
    "Total",
    "bootstrap",
    "check",
    "check_model",
    "compare",
    "describe",
    "diagnose",
    "fit",
    "is_compiled",
    "process",
    "properties",
    "rational",
    "warm_up",
]
