"""Models whose arrivals' mean moves with covariates, seasons and a level that follows the data."""
