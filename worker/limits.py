"""Ceilings on what one request may ask for. Each is set by INAR_ and its name in capitals."""

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt


class Limits(BaseModel):
    model_config = ConfigDict(frozen=True)

    max_values: PositiveInt = Field(default=1_000_000, description="Values in a series")
    max_count: PositiveInt = Field(default=1_000_000, description="The largest count")
    max_horizon: PositiveInt = Field(default=1_000, description="Steps in a forecast")
    max_lags: PositiveInt = Field(default=12, description="Lags in a model")
    max_lag: PositiveInt = Field(default=400, description="The longest lag")
    max_covariates: PositiveInt = Field(default=50, description="Covariates of a series")
    max_series: PositiveInt = Field(default=100_000, description="Series in a batch or backtest")
    max_skipped_times: PositiveInt = Field(
        default=50_000, description="Skipped times in one series of many"
    )
    max_draws: PositiveInt = Field(default=10_000_000, description="Values in a simulation")
    max_study_fits: PositiveInt = Field(default=10_000_000, description="Fits in a study")
    max_body_bytes: PositiveInt = Field(default=64 * 2**20, description="Bytes in a request body")
    max_nesting: PositiveInt = Field(default=16, description="Depth of nesting in a JSON body")
    max_job_seconds: PositiveFloat = Field(
        default=86_400, description="Estimated processor seconds of one job"
    )
    max_fit_seconds: PositiveFloat = Field(
        default=900, description="Estimated processor seconds of work that cannot be split"
    )
    max_result_bytes: PositiveInt = Field(
        default=8 * 2**30, description="Estimated bytes of one job's result"
    )
