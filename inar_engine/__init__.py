"""Integer-valued autoregressive models for count time series."""
