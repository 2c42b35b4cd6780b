"""Forecast distributions: exact within a budget of work, and simulated past it."""
