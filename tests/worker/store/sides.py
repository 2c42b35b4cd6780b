"""Both sides of the store in one object, with a list for a broker, to go step by step."""

import secrets

import pytest

from worker.problems import ProblemError
from worker.store import keys
from worker.store.cleaning import clean
from worker.store.jobs import Jobs
from worker.store.records import Submission
from worker.store.steps import Outcome, Steps
from worker.store.uploads import upload

PART, RESULT = Outcome("part", b"[{}]"), Outcome("result", b'{"a":1}')


class Sides(Jobs, Steps):
    def __init__(self, settings):
        self.broker = []
        super().__init__(settings, self.broker.extend)

    def add(self, chunks=1, *, owner="ann", queue="bulk", label=None, key=None, **more):
        chunks = [b"{}"] * chunks if isinstance(chunks, int) else chunks
        submission = Submission("fit", label, queue, b"{}", chunks, **{"result_bytes": 100} | more)
        uploaded = upload(self, secrets.token_hex(16), submission)
        return self.submit(owner, uploaded, request_id="r", idempotency_key=key)

    def take(self, queue="bulk"):
        """The next step, as a worker of the queue would get it."""
        while message := next((each for each in self.broker if each.queue == queue), None):
            self.broker.remove(message)
            if step := self.start(message):
                return step
        return None

    def end(self, step, outcome):
        self.settle(step, self.write(step, outcome))

    def finish(self, outcome=RESULT, **options):
        job = self.add(**options)
        self.end(self.take(), outcome)
        return job

    def age(self, *names):
        """Make every entry of these sorted sets overdue."""
        for key in map(keys.SHARED.get, names):
            for entry in self.redis.zrange(key, 0, -1):
                self.redis.zadd(key, {entry: 0})

    def lapse(self):
        self.age("leases_bulk", "leases_short")
        return self.sweep("bulk", [], idle=0, reclaim=True)

    def tidy(self):
        self.lapse()
        self.age("trash")
        if trash := self.lapse():
            clean(self, trash)


def refusal(call, *arguments, **options):
    with pytest.raises(ProblemError) as caught:
        call(*arguments, **options)
    return caught.value.problem()


def with_items(*ids, name="part", **more):
    lines = [b'{"id":"%b"}' % each.encode() for each in ids]
    return Outcome(name, b"[{}]", lines, ids, **more)
