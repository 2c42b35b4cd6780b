"""How good a fit is: diagnostics, scores, backtests, the bootstrap and Monte Carlo studies."""
