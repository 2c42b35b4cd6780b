"""Data frames in and out: a batch, a backtest or alerts, run on this machine's cores."""

from inar_engine.frames.local import LocalCalls

_calls = LocalCalls()
forecast, backtest, alerts = _calls.forecast, _calls.backtest, _calls.alerts

__all__ = ["alerts", "backtest", "forecast"]
