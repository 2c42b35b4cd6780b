"""The public path of the parametric bootstrap."""

from inar_engine.evaluation.bootstrap import MOST_MIXED, Bootstrapped, apply, replicate, run

__all__ = ["MOST_MIXED", "Bootstrapped", "apply", "replicate", "run"]
