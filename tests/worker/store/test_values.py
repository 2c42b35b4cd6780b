"""Values in blobs: in Redis and in a folder. tests/service/outside has S3."""

import os
import shutil

import pytest

from tests.worker.store.sides import RESULT, refusal, with_items
from worker.settings import StartupError
from worker.store import keys
from worker.store.blobs import RedisBlobs
from worker.store.steps import Outcome


@pytest.fixture(params=["redis", "folder"])
def store(request, open_store, tmp_path):
    return open_store(**{"blob_url": str(tmp_path)} if request.param == "folder" else {})


def batch(store, pieces):
    job = store.add(len(pieces))
    for ids in pieces:
        store.end(store.take(), with_items(*ids))
    store.end(store.take(), RESULT)
    return store.get("ann", job.id)


def test_values_of_any_size_come_back_and_no_call_moves_a_large_one(store):
    size = RedisBlobs.blob_bytes
    chunks = [os.urandom(n) for n in (0, 1, 200, size - 230, size, 3, 5 * 2**20)]
    job = store.add(chunks)
    steps = [store.take() for _ in chunks]
    assert [store.load(step.chunk) for step in steps] == chunks
    for step in steps:
        store.end(step, Outcome("part", b"[]"))
    store.end(store.take(), Outcome("result", chunks[-1]))
    assert store.result(store.get("ann", job.id)) == chunks[-1]
    hashes = [key for key in store.redis.scan_iter() if store.redis.type(key) == b"hash"]
    largest = max(len(value) for key in hashes for value in store.redis.hvals(key))
    assert largest <= (2_000 if store.settings.blob_url else size)


def test_one_series_is_read_without_the_pieces_of_the_others(store, monkeypatch):
    job = batch(store, [[f"{piece}-{n}" for n in range(300)] for piece in range(20)])
    read, load = [], store.load
    monkeypatch.setattr(store, "load", lambda stored: read.append(load(stored)) or read[-1])
    assert list(store.items_of(job, "13-7")) == [b'{"id":"13-7"}']
    assert sum(value.startswith(b'{"id"') for value in read) == 1
    assert list(store.items_of(job, "13-700")) == []


def test_items_of_a_job_deleted_meanwhile_do_not_just_end(store):
    job = batch(store, [["a"], ["b"]])
    items = store.items(job)
    next(items)
    store.delete("ann", job.id)
    assert refusal(next, items).status == 404


def test_what_was_written_for_a_job_that_is_refused_goes(open_store, tmp_path):
    store = open_store(blob_url=str(tmp_path), max_owner_bytes=1_000)
    assert refusal(store.add, [os.urandom(500)] * 3).status == 429
    assert list(tmp_path.iterdir())
    store.tidy()
    assert not list(tmp_path.iterdir())
    assert not store.redis.keys(keys.work("*"))


@pytest.mark.parametrize("harm", ["removed", "damaged"])
def test_a_blob_that_is_not_as_it_was_written_is_an_error(open_store, tmp_path, harm):
    store = open_store(blob_url=str(tmp_path))
    job = store.get("ann", store.finish(Outcome("result", os.urandom(50_000))).id)
    [blob] = tmp_path.glob("*/*")
    if harm == "removed":
        shutil.rmtree(blob.parent)
    else:
        blob.write_bytes(blob.read_bytes()[:9_000] + b"xxxx" + blob.read_bytes()[9_004:])
    assert "INAR_BLOB_URL" in refusal(store.result, job).detail


def test_a_process_reads_blobs_wherever_another_kept_them(open_store, tmp_path):
    in_redis, in_folder = open_store(), open_store(blob_url=str(tmp_path))
    in_folder.check()
    for writer, reader in ((in_redis, in_folder), (in_folder, in_redis)):
        result = os.urandom(50_000)
        job = writer.finish(Outcome("result", result))
        assert reader.result(reader.get("ann", job.id)) == result
        reader.delete("ann", job.id)
    assert not list(tmp_path.iterdir())
    assert not in_redis.redis.keys(keys.blobs("*"))


def test_a_place_that_can_never_hold_blobs_stops_the_start(open_store, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StartupError, match=r"INAR_BLOB_URL.*not a directory"):
        open_store(blob_url=str(tmp_path / "file" / "blobs")).check()
