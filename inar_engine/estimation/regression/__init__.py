"""Maximum likelihood where the mean has terms: covariates, seasons or a drifting level."""
