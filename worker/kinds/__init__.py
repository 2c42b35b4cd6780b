"""Every kind of job, by name."""

from typing import Any

from worker.kinds.alerts import ALERTS
from worker.kinds.backtest import BACKTEST
from worker.kinds.base import JobKind
from worker.kinds.batch import BATCH
from worker.kinds.comparison import COMPARISON
from worker.kinds.fit import FIT
from worker.kinds.properties import PROPERTIES
from worker.kinds.simulation import SIMULATION
from worker.kinds.study import STUDY

KINDS: dict[str, JobKind[Any]] = {
    kind.name: kind
    for kind in (FIT, COMPARISON, BATCH, BACKTEST, ALERTS, SIMULATION, STUDY, PROPERTIES)
}
