"""A small simulated frame of daily sales."""

import numpy as np
import pandas as pd

DAYS = 70


def sales(names=("nuts", "bolts"), days=DAYS):
    generator = np.random.default_rng(3)
    times = pd.date_range("2025-03-03", periods=days)
    promo = (np.arange(days) % 9 == 0).astype(int)
    parts = (
        {"unique_id": name, "ds": times, "y": generator.poisson((3 + number) * (1 + promo))}
        for number, name in enumerate(names)
    )
    return pd.concat([pd.DataFrame(part).assign(promo=promo) for part in parts], ignore_index=True)


def with_future(frame, promo):
    """The frame with rows that hold the covariate's next values, and no counts."""
    times = pd.date_range(frame.ds.max(), periods=len(promo) + 1)[1:]
    future = pd.concat(
        pd.DataFrame({"unique_id": name, "ds": times, "promo": promo})
        for name in frame.unique_id.unique()
    )
    return pd.concat([frame, future], ignore_index=True), future
