"""`python -m worker QUEUE`: one Celery worker, as `inar serve` and `inar worker` start it."""

import sys

from worker import logs
from worker.pool import Pool
from worker.settings import Settings

if __name__ == "__main__":
    settings = Settings.load()
    logs.configure(sys.argv[1], settings.log_level)
    sys.exit(Pool(settings, "short" if sys.argv[1] == "short" else "bulk").run())
