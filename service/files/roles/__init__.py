"""Stage 5: which columns hold the times, the ids, the counts and the covariates."""
