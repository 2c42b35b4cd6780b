"""From a model and a series to a Fit: estimators, standard errors and what they cost."""
