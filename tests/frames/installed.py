"""Run by the test of a fresh install, with that install's Python and a service's address."""

import sys

import polars as pl

import inar_engine
from inar_client import Client

assert sys.prefix in inar_engine.__file__
counts = [(3 * day * day + day) % 11 for day in range(60)]
days = pl.date_range(pl.date(2025, 1, 1), pl.date(2025, 3, 1), eager=True)
frame = pl.concat(pl.DataFrame({"unique_id": name, "ds": days, "y": counts}) for name in "ab")

forecasts = inar_engine.forecast(frame, horizon=8)
assert forecasts.columns[:5] == ["unique_id", "ds", "mean", "median", "q0.025"]
assert len(forecasts) == 16
with Client(sys.argv[1], trust_env=False) as client:
    assert client.forecast(frame, horizon=8).equals(forecasts)
assert "pandas" not in sys.modules
