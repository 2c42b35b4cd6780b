"""The distributions of future values and of their totals."""
