"""Turns, the outbox and leases, one step at a time on a real server."""

import pytest

from tests.worker.store.sides import PART, RESULT, with_items
from worker.store import keys
from worker.store.steps import Outcome, Settlement


def test_jobs_take_turns_however_many_chunks_each_has(store):
    large = store.add(50)  # Its first task is with the broker at once.
    small = store.add(2)
    order = [store.take().job.id for _ in range(7)]
    assert order == [large.id, large.id, small.id, large.id, small.id, large.id, large.id]


def test_owners_take_turns_however_many_jobs_each_has(store):
    anns = [store.add(5).id for _ in range(20)]
    bobs = store.add(2, owner="bob").id
    order = [store.take().job.id for _ in range(7)]
    assert order == [anns[0], anns[0], bobs, anns[1], bobs, anns[2], anns[3]]


def test_a_job_removed_by_hand_does_not_block_its_queue(store):
    gone, kept = store.add(3), store.add(owner="bob")
    store.redis.hdel(keys.SHARED["jobs"], gone.id)
    assert store.take().job.id == kept.id


def test_the_broker_holds_a_task_for_each_idle_process_or_else_one(store):
    job = store.add(10)
    assert [(each.kind, each.job_id, each.step) for each in store.broker] == [
        ("fit", job.id, "0.0")
    ]
    store.sweep("bulk", ["a", "b", "c"], idle=3, reclaim=False)
    assert len(store.broker) == 3
    assert [store.take().name for _ in range(3)] == ["0.0", "0.1", "0.2"]
    assert len(store.broker) == 1


def test_a_task_that_was_never_sent_is_sent_once_a_process_is_idle_and_runs_once(open_store):
    store = open_store(max_tries=1)
    job = store.add()
    lost = store.broker.pop()
    store.age("sent_bulk")
    store.sweep("bulk", ["a"], idle=0, reclaim=True)
    assert not store.broker
    store.sweep("bulk", ["a"], idle=1, reclaim=True)
    assert store.take().job.id == job.id
    assert store.start(lost) is None


def test_idle_bulk_processes_help_with_short_jobs_but_never_the_reverse(store):
    for queue in ("short", "bulk"):
        store.sweep(queue, ["a"], idle=1, reclaim=False)
    for _ in range(4):
        store.add(queue="short")
    assert [each.queue for each in store.broker] == ["short", "bulk"]
    store.redis.flushall()
    store.add()
    store.age("sent_bulk")
    store.broker.clear()
    store.sweep("short", ["a"], idle=1, reclaim=False)
    assert not store.broker


def test_a_short_task_that_waits_behind_slow_work_goes_to_whichever_worker_is_idle(store):
    job = store.add(queue="short")
    store.age("sent_short")
    store.sweep("bulk", ["a"], idle=1, reclaim=False)
    assert store.take("bulk").job.id == job.id
    assert store.take("short") is None


@pytest.mark.parametrize("how", ["stopped", "by the clock"])
def test_a_slow_short_job_moves_to_the_bulk_queue_and_loses_no_try(open_store, how):
    store = open_store(max_tries=1)
    store.add(4, queue="short")
    step = store.take("short")
    if how == "stopped":
        store.settle(step, Settlement("demoted"))
    else:
        store.end(step, Outcome("part", b"[{}]", rest=[b"{}"], seconds=0.3))
    waiting = {name: queue.waiting for name, queue in store.stats().queues.items()}
    assert waiting == {"short": 1, "bulk": 3}  # One task was with the broker already.
    assert all(store.take("bulk") for _ in range(3))


def test_a_step_counts_once_though_two_workers_ran_it(store):
    job = store.add(2)
    stalled, _ = store.take(), store.take()
    store.lapse()
    again = next(step for step in iter(store.take, None) if step.name == stalled.name)
    assert not store.renew(stalled)
    assert store.renew(again)
    for step in (stalled, again, again):
        store.end(step, PART)
    assert store.get("ann", job.id).done == 1


def test_parts_and_items_keep_their_order_whatever_was_handed_back(store):
    job = store.add([b"a", b"z"])
    first, last = store.take(), store.take()
    store.end(last, with_items("z"))
    rest = [b"%d" % number for number in range(12)]
    store.end(first, with_items("a", rest=rest))
    for step in [store.take() for _ in rest][::-1]:
        chunk = store.load(step.chunk)
        store.end(step, Outcome("part", chunk, [b'{"id":"%b"}' % chunk], [chunk.decode()]))
    merge = store.take()
    assert merge.chunk is None
    assert list(store.parts(merge.job)) == [b"[{}]", *rest, b"[{}]"]
    store.end(merge, RESULT)
    job = store.get("ann", job.id)
    assert (job.done, job.total) == (14, 14)
    assert [line[7:-2] for *_, line in store.items(job)] == [b"a", *rest, b"z"]


def test_a_stage_goes_over_every_chunk_and_its_reduction_reaches_the_next(store):
    store.add([b"a", b"b"], stages=["pool"])
    seen = []
    while step := store.take():
        chunk = step.chunk and store.load(step.chunk)
        seen.append((step.job.stage, chunk, store.load(step.shared)))
        ending = Outcome("reduced", b"new") if step.job.stage else RESULT
        store.end(step, PART if chunk else ending)
    assert seen == [
        *(("pool", chunk, b"{}") for chunk in (b"a", b"b", None)),
        *((None, chunk, b"new") for chunk in (b"a", b"b", None)),
    ]


def test_only_tries_that_came_to_nothing_count_toward_the_cap(store):
    job = store.add()
    for _ in range(5):
        store.settle(store.take(), Settlement("handed_back"))
    for _ in range(3):
        assert store.get("ann", job.id).is_active
        store.take()
        store.lapse()
    assert store.get("ann", job.id).error.code == "worker_lost"
    assert store.stats().counters["retries"] == 2


@pytest.mark.parametrize(("seconds", "decade"), [(0.03, "-1"), (0.3, "0"), (3, "1")])
def test_a_jobs_time_is_counted_in_its_decade(store, seconds, decade):
    job = store.add()
    step, jobs = store.take(), keys.SHARED["jobs"]
    started = b'"started":"%.6f"' % store.get("ann", job.id).started
    earlier = b'"started":"%.6f"' % (store.get("ann", job.id).started - seconds)
    store.redis.hset(jobs, job.id, store.redis.hget(jobs, job.id).replace(started, earlier))
    store.end(step, RESULT)
    [(counted, jobs)] = [each for each in store.stats().counters.items() if "decade" in each[0]]
    assert jobs == 1
    job = store.get("ann", job.id)
    if job.finished - job.started < 10 ** int(decade):  # unless the machine stalled
        assert counted == f"decade:fit:{decade}"
