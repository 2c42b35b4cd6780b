"""The dynamic model at given values: its filter, forecasts, residuals and simulated paths."""
