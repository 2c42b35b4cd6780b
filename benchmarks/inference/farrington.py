"""The improved Farrington method's baselines, from R's surveillance package."""

import hashlib
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.stats import nbinom

from benchmarks.inference.outbreaks import WATCHED

SCRIPT = Path(__file__).with_suffix(".R")
KEPT = Path(tempfile.gettempdir()) / "inar-farrington"
_SERIES_A_RUN = 100


def is_installed():
    probe = ["Rscript", "-e", "library(surveillance)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def baselines(series):
    """Its mean and dispersion in the watched weeks of each series.

    It leaves the latest 26 weeks out of a baseline, so these hold whatever outbreak is added there.
    """
    runs = [_run(series[k : k + _SERIES_A_RUN]) for k in range(0, len(series), _SERIES_A_RUN)]
    mean, dispersion, p_value = np.split(np.concatenate(runs), 3, axis=1)
    ours = tail(series[:, -WATCHED:], mean, dispersion)
    np.testing.assert_allclose(ours, p_value, rtol=1e-4, atol=1e-12)
    return mean, dispersion


def tail(counts, mean, dispersion):
    """P(X >= count) under its baseline: it raises an alarm where this is at most alpha."""
    excess = np.maximum(dispersion - 1, 1e-7)
    return nbinom.sf(counts - 1, mean / excess, 1 / (1 + excess))


def _run(series):
    """R takes minutes, so its answers are kept under a hash of the question."""
    KEPT.mkdir(exist_ok=True)
    kept = KEPT / f"{hashlib.sha256(series.tobytes() + SCRIPT.read_bytes()).hexdigest()}.csv"
    if not kept.exists():
        with tempfile.TemporaryDirectory(dir=KEPT) as folder:
            given, found = Path(folder, "series.csv"), Path(folder, "baselines.csv")
            np.savetxt(given, series, fmt="%d", delimiter=",")
            subprocess.run(["Rscript", SCRIPT, given, found, str(WATCHED)], check=True)
            found.rename(kept)
    return np.loadtxt(kept, delimiter=",", ndmin=2)
