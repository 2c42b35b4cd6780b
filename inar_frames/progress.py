"""The progress bar of long work."""

import sys
from typing import Any

_QUIET_SECONDS = 2


def progress_bar(total: int, unit: str, wanted: bool) -> Any:
    """A tqdm bar that shows once the work has taken a while, and never in a log file."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    hidden = not (wanted and watched)
    return tqdm(total=total, unit=f" {unit}", delay=_QUIET_SECONDS, leave=False, disable=hidden)
