"""Alerts: whether the newest values of a series are unusual."""

from inar_engine.evaluation.alerts.judging import Alerts, Direction, JudgedValue, alerts, check

__all__ = ["Alerts", "Direction", "JudgedValue", "alerts", "check"]
