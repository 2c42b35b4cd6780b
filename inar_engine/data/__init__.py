"""A series as the engine reads it: counts, calendar, covariates and the columns of its seasons."""
