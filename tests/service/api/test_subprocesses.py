import asyncio
import sys
import time
from functools import partial

import pytest

from service.api.subprocesses import SubprocessRunner
from worker.problems import ProblemError
from worker.settings import Settings

LINUX = pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps a process's memory")


@pytest.mark.parametrize(
    ("work", "name", "limit"),
    [
        (partial(time.sleep, 600), "max_chunk_seconds", 0.2),
        pytest.param(partial(bytearray, 2**30), "max_process_bytes", 2**27, marks=LINUX),
    ],
)
def test_work_in_a_subprocess_is_stopped_at_a_ceiling_by_name(work, name, limit):
    with pytest.raises(ProblemError, match=name):
        asyncio.run(SubprocessRunner(1).run(work, Settings(**{name: limit})))
