"""Each value's distribution given its past, which the likelihood and the residuals rest on."""
