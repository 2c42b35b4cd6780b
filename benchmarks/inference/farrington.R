# For each series (a row of the first file), farringtonFlexible's mean, dispersion and p-value in
# its last weeks, with the settings of Noufaily et al. (2013). The rule of five cases in four weeks
# is off, since it would silence the sparse series.
suppressMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
series <- as.matrix(read.csv(arguments[1], header = FALSE))
watched <- tail(seq_len(ncol(series)), as.integer(arguments[3]))
control <- list(
  range = watched, b = 5, w = 3, noPeriods = 10, pastWeeksNotIncluded = 26,
  reweight = TRUE, weightsThreshold = 2.58, trend = TRUE, pThresholdTrend = 1,
  thresholdMethod = "nbPlugin", alpha = 0.005, limit54 = c(0, 4), glmWarnings = FALSE
)
rows <- apply(series, 1, function(counts) {
  found <- farringtonFlexible(sts(observed = unname(counts), frequency = 52), control)@control
  c(found$mu0Vector, found$phiVector, found$pvalue)
})
write.table(t(rows), arguments[2], sep = ",", row.names = FALSE, col.names = FALSE, na = "nan")
