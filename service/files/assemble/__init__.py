"""Stage 7: parsed columns to the series of a request."""
