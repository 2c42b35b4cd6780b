"""From a spec to one Model: its family, lags, fixed values and the terms of its mean."""
