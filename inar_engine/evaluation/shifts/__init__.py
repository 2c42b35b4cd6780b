"""The search for level shifts and spikes in a series' history."""

from inar_engine.evaluation.shifts.search import Shift, find_shifts, notices, seconds

__all__ = ["Shift", "find_shifts", "notices", "seconds"]
