"""A short series and a few helpers that tests of jobs share."""

B = [2, 1, 3, 0, 2, 4, 3, 1, 0, 1, 2, 5, 3, 2, 1, 0, 0, 2, 3, 1, 4, 2, 1, 3]
POISSON = {"name": "p-inar", "fixed": {"rho": 0.5, "mean": 3}}


def codes(result):
    return {warning["code"] for warning in result["warnings"]}
