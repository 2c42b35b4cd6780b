"""The terms of the arrivals' mean. One that is listed here works in every kind of job."""

from inar_engine.model.terms import covariates, drift, exposure, holidays, month_length, season
from inar_engine.model.terms.base import Term

TERMS: tuple[type[Term], ...] = (
    covariates.Covariates,
    holidays.Holidays,
    exposure.Exposure,
    month_length.MonthLength,
    drift.Drift,
    season.Seasons,
)
