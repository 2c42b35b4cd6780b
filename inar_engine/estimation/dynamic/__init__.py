"""Estimation of the dynamic model."""
