"""Fit and forecast count time series, with INAR models and a dynamic default.

>>> import inar_engine
>>> fit = inar_engine.fit([2, 1, 3, 0, 2, 4, 3, 1, 0, 1, 2, 5], model="nb-inar")
>>> fit.parameters["rho"], fit.std_errors["rho"], fit.forecast(horizon=8)  # doctest: +SKIP
"""

from inar_engine import bootstrap, rational
from inar_engine.description import describe
from inar_engine.errors import ComputationError, InarError, InputError
from inar_engine.estimation.estimates import Covariance, Estimate
from inar_engine.estimation.fit import Fit
from inar_engine.evaluation.diagnostics import Diagnostics, diagnose
from inar_engine.evaluation.misfit import misfit
from inar_engine.evaluation.properties import Properties, properties
from inar_engine.evaluation.shifts import Shift, find_shifts
from inar_engine.frames import alerts, backtest, forecast
from inar_engine.model.spec import ModelSpec
from inar_engine.process.base import Process
from inar_engine.process.forecast.summary import DEFAULT_QUANTILES, Forecast, Step, Total
from inar_engine.process.pmf import Pmf
from inar_engine.process.residuals import Residuals
from inar_engine.selection.comparison import Comparison, compare
from inar_engine.selection.fitting import check, check_model, fit, process
from inar_engine.warm_up_stages import is_compiled, warm_up
from inar_engine.warnings import Notice
from inar_frames import ResultWarning, SeriesFailedWarning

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
    "ResultWarning",
    "SeriesFailedWarning",
    "Shift",
    "Step",
    "Total",
    "alerts",
    "backtest",
    "bootstrap",
    "check",
    "check_model",
    "compare",
    "describe",
    "diagnose",
    "find_shifts",
    "fit",
    "forecast",
    "is_compiled",
    "misfit",
    "process",
    "properties",
    "rational",
    "warm_up",
]
