"""Made-up counts for the examples in the OpenAPI document."""

COUNTS = [2, 4, 7, 5, 3, 1, 0, 2, 6, 9, 8, 4, 5, 2, 1, 1, 3, 6, 4, 3, 7, 11, 6, 4]
MODEL = {"name": "nb-inar", "fixed": {"rho": 0.4, "mean": 5, "dispersion": 2}}
