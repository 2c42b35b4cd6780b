"""The store's steps, one at a time, on a real server."""

import json
import secrets
import time

import pytest

from tests.stack import Store
from worker.problems import ProblemError
from worker.settings import Settings, StartupError
from worker.store.jobs import Jobs
from worker.store.records import FORMAT, RECORD_BYTES, Submission
from worker.store.steps import Outcome, Steps

LASTING_KEYS = {b"inar:format", b"inar:totals", b"inar:counters", b"inar:queue:bulk"}
PART, RESULT = Outcome("part", b"{}"), Outcome("result", b'{"a":1}')


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Store(tmp_path_factory.mktemp("store")) as running:
        yield running


class Sides(Jobs, Steps):
    def add(self, chunks=1, *, owner="ann", queue="bulk", label=None, key=None, result_bytes=100):
        submission = Submission("fit", label, queue, b"{}", [b"{}"] * chunks, result_bytes)
        names = {"job_id": secrets.token_hex(16), "request_id": "r", "idempotency_key": key}
        return self.submit(owner, submission, **names)

    def lapse(self):
        """Run a sweep as if every lease's time were up."""
        for lease in self.redis.zrange("inar:leases", 0, -1):
            self.redis.zadd("inar:leases", {lease: 0})
        return self.sweep("bulk", [], reclaim=True)


@pytest.fixture
def open_store(server):
    store = Sides(Settings(redis_url=server.url))
    store.redis.flushall()
    return lambda **settings: Sides(Settings(redis_url=server.url, **settings))


@pytest.fixture
def store(open_store):
    return open_store()


def refusal(call, *arguments, **options):
    with pytest.raises(ProblemError) as caught:
        call(*arguments, **options)
    return caught.value.problem()


def test_jobs_take_turns_however_many_chunks_each_has(store):
    large = store.add(50)
    store.claim("bulk")
    small = store.add(2)
    order = [store.claim("bulk").job.id for _ in range(6)]
    assert order == [large.id, small.id, large.id, small.id, large.id, large.id]


def test_owners_take_turns_however_many_jobs_each_has(store):
    anns = [store.add(5).id for _ in range(20)]
    bobs = store.add(2, owner="bob").id
    order = [store.claim("bulk").job.id for _ in range(6)]
    assert order == [anns[0], bobs, anns[1], bobs, anns[2], anns[3]]


def test_a_job_removed_by_hand_does_not_block_its_queue(store):
    gone, kept = store.add(), store.add(owner="bob")
    store.redis.delete(f"inar:job:{gone.id}")
    assert store.claim("bulk") is None
    assert store.claim("bulk").job.id == kept.id


def test_the_short_process_never_takes_bulk_work_but_is_helped_with_its_own(store):
    bulk = store.add()
    assert store.claim("short") is None
    short = store.add(queue="short")
    assert [store.claim("bulk").job.id for _ in range(2)] == [bulk.id, short.id]


def test_a_demoted_job_moves_whole_to_the_bulk_queue_and_loses_no_try(open_store):
    store = open_store(max_tries=1)
    store.add(3, queue="short")
    store.settle(store.claim("short"), Outcome("demoted"))
    assert [queue.waiting for queue in map(store.stats().queues.get, ("short", "bulk"))] == [0, 3]
    assert store.claim("short") is None
    assert [store.claim("bulk").index for _ in range(3)] == [0, 1, 2]


def test_each_process_that_could_work_has_one_json_message_and_lost_ones_are_sent_again(store):
    def message_ids():
        messages = map(json.loads, store.redis.lrange("inar:queue:bulk", 0, -1))
        return {message["headers"]["id"] for message in messages}

    store.add(10)
    assert len(message_ids()) == 1
    for lost in (0, 0, 2):
        store.redis.rpop("inar:queue:bulk", lost)
        store.sweep("bulk", ["a", "b", "c"], reclaim=False)
        assert len(message_ids()) == 3
    assert not store.redis.exists("inar:queue:short")


def test_a_step_counts_once_though_two_workers_ran_it(store):
    job = store.add(2)
    stalled = store.claim("bulk")
    store.lapse()
    again = store.claim("bulk")
    assert again.index == stalled.index
    assert not store.renew(stalled)
    assert store.renew(again)
    for step in (stalled, again, again):
        store.settle(step, PART)
    assert store.get("ann", job.id).done == 1


def test_the_merge_is_offered_after_the_last_chunk_with_the_parts_in_order(store):
    store.add(2)
    first, second = store.claim("bulk"), store.claim("bulk")
    store.settle(second, Outcome("part", b"second"))
    assert store.claim("bulk") is None
    store.settle(first, Outcome("part", b"first"))
    merge = store.claim("bulk")
    assert merge.chunk is None
    assert list(store.parts(merge.job)) == [b"first", b"second"]


def test_only_tries_that_came_to_nothing_count_toward_the_cap(store):
    job = store.add()
    for _ in range(5):
        store.settle(store.claim("bulk"), Outcome("handed_back"))
    for _ in range(3):
        assert store.get("ann", job.id).is_active
        store.claim("bulk")
        store.lapse()
    assert store.get("ann", job.id).error.code == "worker_lost"
    assert store.stats().counters["retries"] == 2


@pytest.mark.parametrize("end", ["succeed", "fail", "cancel", "delete"])
def test_expiry_leaves_no_key_and_no_charge(open_store, end):
    store = open_store(result_ttl=0.05)
    job = store.add(3, label="nightly", key="once")
    store.settle(store.claim("bulk"), Outcome("part", b"{}", b"{}\n{}"))
    step = store.claim("bulk")
    if end == "succeed":
        store.settle(step, PART)
        store.settle(store.claim("bulk"), PART)
        store.settle(store.claim("bulk"), RESULT)
        assert store.latest("ann", "nightly").id == job.id
    elif end == "fail":
        for _ in range(6):
            store.lapse()
            store.claim("bulk")
    else:
        getattr(store, end)("ann", job.id)
        assert not store.renew(step)
    time.sleep(0.06)
    store.lapse()
    assert set(store.redis.keys()) == LASTING_KEYS
    assert set(store.redis.hvals("inar:totals")) == {b"0"}


def test_an_expired_job_is_gone_before_any_sweep(open_store):
    store = open_store(result_ttl=0.05)
    job = store.add(label="nightly", key="once")
    store.settle(store.claim("bulk"), RESULT)
    time.sleep(0.06)
    assert refusal(store.latest, "ann", "nightly").status == 404
    assert refusal(store.get, "ann", job.id).status == 404
    assert store.add(label="nightly", key="once").id != job.id


def test_listing_filters_across_its_slices(store):
    ids = [store.add(label="rare" if n % 210 == 0 else None).id for n in range(430)]
    assert [job.id for job in store.newest_first("ann", {})] == ids[::-1]
    assert [job.id for job in store.newest_first("ann", {"label": "rare"})] == ids[::210][::-1]


def test_one_owner_cannot_fill_the_queue_and_all_together_cannot_pass_its_limit(open_store):
    store = open_store(max_owner_jobs=2, max_queued_jobs=3)
    first, _ = store.add(), store.add()
    assert refusal(store.add).status == 429
    store.add(owner="bob")
    full = refusal(store.add, owner="bob")
    assert (full.status, "max_queued_jobs" in full.detail) == (503, True)
    store.cancel("ann", first.id)
    assert store.add().status == "queued"


def test_an_owner_is_charged_the_estimate_and_then_what_is_kept(open_store):
    charge = RECORD_BYTES + 4 + 10_000
    assert "max_owner_bytes" in refusal(
        open_store(max_owner_bytes=charge - 1).add, result_bytes=10_000
    ).detail  # fmt: skip
    store = open_store(max_owner_bytes=charge)
    store.add(result_bytes=10_000)
    assert refusal(store.add).status == 429
    store.settle(store.claim("bulk"), RESULT)
    assert int(store.redis.hget("inar:owner:ann", "bytes")) == RECORD_BYTES + 2 + len(RESULT.body)
    assert store.add().status == "queued"


def test_parts_beyond_the_estimate_count_toward_the_quota(open_store):
    store = open_store(max_owner_bytes=10_000)
    job, part = store.add(3), Outcome("part", b"0" * 5_000)
    store.settle(store.claim("bulk"), part)
    assert store.get("ann", job.id).is_active
    assert refusal(store.add, result_bytes=3_000).status == 429
    store.settle(store.claim("bulk"), part)
    assert "10,000 (max_owner_bytes)" in store.get("ann", job.id).error.detail
    store.add(result_bytes=3_000)


def test_room_is_kept_for_the_results_of_accepted_jobs(open_store):
    store = open_store(max_store_bytes=100 * 2**20)
    store.add(result_bytes=60 * 2**20)
    full = refusal(store.add, owner="bob", result_bytes=60 * 2**20)
    assert (full.status, "max_store_bytes" in full.detail) == (503, True)


def test_a_full_redis_refuses_new_jobs_and_lets_the_old_ones_end(store):
    job = store.add()
    store.redis.config_set("maxmemory", 1)
    try:
        assert refusal(store.add).status == 503
        store.settle(store.claim("bulk"), RESULT)
        assert store.result(store.get("ann", job.id)) == RESULT.body
        store.delete("ann", job.id)
    finally:
        store.redis.config_set("maxmemory", 0)


@pytest.mark.parametrize(("ceiling", "status"), [(7, "succeeded"), (6, "failed")])
def test_a_result_is_held_to_its_limit_whatever_was_estimated(open_store, ceiling, status):
    store = open_store(max_result_bytes=ceiling)
    job = store.add()
    store.settle(store.claim("bulk"), RESULT)
    assert store.get("ann", job.id).status == status


def test_items_of_a_job_deleted_meanwhile_do_not_just_end(store):
    job = store.add(2)
    for _ in range(2):
        store.settle(store.claim("bulk"), Outcome("part", b"{}", b"1"))
    store.settle(store.claim("bulk"), RESULT)
    items = store.items(store.get("ann", job.id))
    next(items)
    store.delete("ann", job.id)
    assert refusal(next, items).status == 404


def test_a_newer_format_is_refused_by_name(store):
    job = store.add()
    named = f"format {FORMAT + 1}"
    store.redis.hset(f"inar:job:{job.id}", "format", FORMAT + 1)
    assert named in refusal(store.get, "ann", job.id).detail
    store.redis.set("inar:format", FORMAT + 1)
    assert named in refusal(store.claim, "bulk").detail
    with pytest.raises(StartupError, match=named):
        store.check()


def test_a_redis_that_evicts_is_refused(tmp_path):
    with (
        Store(tmp_path, "--maxmemory-policy", "allkeys-lru") as server,
        pytest.raises(StartupError, match="noeviction"),
    ):
        Jobs(Settings(redis_url=server.url)).check()
