"""`auto` beside AutoETS and the history's own quantiles: loss, coverage and speed.

The protocol is that of Damato, Azzimonti and Corani (2025). It needs requirements/benchmark.txt.
`--earlier N` moves the origin back by N held-out spans: design choices are made there, never at 0.
"""

import argparse
import csv
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import inar_engine
from benchmarks.yardstick import DATA
from inar_engine.arrays import Floats

LEVELS = np.array([*np.arange(10, 20) / 20, 0.99])
# The central intervals whose upper ends are the levels above the median.
_WIDTHS = [round(200 * level - 100) for level in LEVELS[1:]]


@dataclass(frozen=True)
class Panel:
    name: str
    held_out: int
    periods: tuple[float, ...]
    """What its frequency suggests. AutoETS takes the first."""
    aim: float
    length: int = 10**6
    needs_a_zero: bool = False

    def cases(self, earlier: int) -> list[tuple[Floats, Floats]]:
        """Histories and what followed, of the series that are complete and not constant."""
        path = DATA / "panels" / f"{self.name}.csv"
        if not path.exists():
            raise SystemExit(f"skipped: it needs the panel {self.name}, not beside this clone")
        with path.open(newline="") as file:
            header, *rows = csv.reader(file)
        counts = [
            [float(cell or "nan") for cell in row[1 + (header[0] == "series") :]] for row in rows
        ]
        n_series = len({row[0] for row in rows})
        table = (
            np.reshape(counts, (n_series, -1)) if header[0] == "series" else np.transpose(counts)
        )
        table = table[~np.isnan(table).any(axis=1)]
        table = table[:, : table.shape[1] - earlier * self.held_out][:, -self.length :]
        return [
            (series[: -self.held_out], series[-self.held_out :])
            for series in table
            if series[: -self.held_out].std() > 0 and (series.min() == 0 or not self.needs_a_zero)
        ]


PANELS = (
    Panel("carparts", 6, (12,), 1.08, needs_a_zero=True),
    Panel("hospital", 12, (12,), 0.92),
    Panel("m5", 28, (7, 365.25), 1.06, length=392),
    Panel("burglary", 12, (12,), 1.03),
)


def pinball(quantiles: Floats, outcomes: Floats) -> float:
    errors = outcomes[:, None] - quantiles
    return float(np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean())


def covered(pmf: inar_engine.Pmf, outcome: int, share: float) -> bool:
    """Whether the randomised PIT lies in the central 90%."""
    below = pmf.values[: max(outcome - pmf.start, 0)].sum()
    return bool(0.05 < below + share * pmf.over(outcome, outcome + 1)[0] < 0.95)


def by_auto(history: Floats, horizon: int, periods: tuple[float, ...]) -> inar_engine.Forecast:
    return inar_engine.fit(history, periods=periods).forecast(horizon, quantiles=LEVELS.tolist())


def load_ets() -> Callable[[Floats, int, int], Floats]:
    try:
        from statsforecast.models import AutoETS
    except ImportError:
        raise SystemExit("skipped: it needs statsforecast; run scripts/benchmark") from None

    def by_ets(history: Floats, horizon: int, period: int) -> Floats:
        """Its normal quantiles, rounded and cut at 0."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = AutoETS(season_length=period).forecast(history, horizon, level=_WIDTHS)
        quantiles = [found["mean"], *(found[f"hi-{width}"] for width in _WIDTHS)]
        return np.asarray(np.maximum(np.transpose(quantiles).round(), 0))

    return by_ets


def report(panel: Panel, earlier: int, by_ets: Callable[[Floats, int, int], Floats]) -> str:
    losses, inside, seconds = [], [], np.zeros(2)
    generator = np.random.default_rng(0)
    for history, outcomes in panel.cases(earlier):
        started = time.process_time()
        forecast = by_auto(history, panel.held_out, panel.periods)
        between = time.process_time()
        theirs = by_ets(history, panel.held_out, int(panel.periods[0]))
        seconds += between - started, time.process_time() - between

        own = np.quantile(history, LEVELS)
        ours, untimed = (
            np.array([list(step.quantiles.values()) for step in steps])
            for steps in (forecast, by_auto(history, panel.held_out, ()))
        )
        scale = pinball(own, history)
        losses.append([pinball(each, outcomes) / scale for each in (ours, untimed, theirs, own)])
        for step, outcome in zip(forecast, outcomes, strict=True):
            inside.append(covered(step.distribution, int(outcome), generator.random()))
    auto, *others = np.mean(losses, axis=0)
    verdict = " " if auto <= panel.aim else "!"
    return (
        f"{panel.name:9}{len(losses):7}{panel.aim:6.2f}{auto:7.3f}{verdict}"
        + "".join(f"{loss:9.3f}" for loss in others)
        + f"{np.mean(inside):10.1%}"
        + "".join(f"{1e3 * spent / len(losses):8.1f}" for spent in seconds)
        + f"{seconds[1] / seconds[0]:7.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--earlier", type=int, default=0)
    earlier, by_ets = parser.parse_args().earlier, load_ets()
    inar_engine.warm_up()
    by_ets(np.arange(30.0) % 7, 1, 7)
    print("Scaled quantile loss (! misses the aim); 90% coverage (aim 87 to 93); speed (aim 5)")
    print(
        "panel     series   aim   auto  no times  AutoETS  history  coverage auto ms  ETS ms  ratio"
    )
    for panel in PANELS:
        print(report(panel, earlier, by_ets), flush=True)


if __name__ == "__main__":
    main()
