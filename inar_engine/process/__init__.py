"""A model at given parameter values: its likelihood, residuals, forecasts and simulation."""
