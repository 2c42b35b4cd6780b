"""The public path of Monte Carlo studies."""

from inar_engine.evaluation.study.design import Estimator, Scenario, Study

__all__ = ["Estimator", "Scenario", "Study"]
