"""Real services for tests and benchmarks: `inar` as its own program, on a free loopback port."""

import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import httpx
import psutil
import redis

from service.cli.servers import choose_server

START_SECONDS = 600  # The first start compiles.
INAR = (sys.executable, "-m", "service")
PROBES = {"PYTHONPATH": str(Path(__file__).parent / "probe")}
AT_ONCE = {"Prefer": "respond-async"}
PROBED_SETTINGS = {
    "api_keys": "ann:first-key,ann:second-key,bare-key",
    "cors_origins": "https://dashboard.example",
    "max_values": 60,
    "max_count": 50,
    "max_horizon": 5,
    "max_lags": 2,
    "max_lag": 3,
    "max_covariates": 1,
    "max_series": 3,
    "max_skipped_times": 4,
    "max_draws": 20,
    "max_study_fits": 6,
    "max_body_bytes": 300_000,
    "max_nesting": 6,
    "max_job_seconds": 1_000,
    "max_result_bytes": 500_000,
    "max_process_bytes": 2**29,
    "max_owner_jobs": 5,
}


def until(condition, seconds=60, what="the condition"):
    """Poll until `condition` gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{what} did not come about within {seconds} s"
        time.sleep(0.05)
    return value


@cache
def redis_server():
    return choose_server(None, Path(os.devnull))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def kill_all(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def environment(**settings):
    """This process's variables, with no INAR_ setting but `settings` and the kernels' cache."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("INAR_") or name == "INAR_CACHE_DIR"
    }
    return inherited | {f"INAR_{name.upper()}": str(value) for name, value in settings.items()}


class Program:
    """A command whose output goes to a file. It is stopped, with its children, on leaving."""

    def __init__(self, command, log_path, env, cwd=None):
        self.log_path = Path(log_path)
        with self.log_path.open("w") as log:
            self.process = subprocess.Popen(command, env=env, cwd=cwd, stdout=log, stderr=log)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def output(self):
        return self.log_path.read_text()

    def events(self, name):
        lines = [line for line in self.output.splitlines() if line.startswith('{"time"')]
        return [event for event in map(json.loads, lines) if event["event"] == name]

    def wait_for(self, pattern):
        def found():
            assert self.process.poll() is None, self.output
            return re.search(pattern, self.output)

        return until(found, START_SECONDS, pattern)

    def processes(self):
        try:
            root = psutil.Process(self.process.pid)
            return [root, *root.children(recursive=True)]
        except psutil.NoSuchProcess:
            return []

    def part(self, name):
        """The process of "store", "api", "workers", or of their forks "short" and "bulk"."""
        if name in ("short", "bulk"):
            pids = [event["pid"] for event in self.events("worker ready") if event["role"] == name]
            return next((each for each in self.processes() if each.pid == pids[-1]), None)
        mark = {"store": "-server", "api": "-m service.api", "workers": "service worker"}[name]
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                if mark in " ".join(child.cmdline()):
                    return child
        return None

    def kill(self):
        if self.process.poll() is None:
            kill_all(self.processes())
        self.process.wait()

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(40)
        finally:
            self.kill()


class Store(Program):
    """A Valkey or Redis server alone, on a loopback port with a password."""

    def __init__(self, directory, *flags, port=None):
        self.port = port or free_port()
        self.url = f"redis://:p%40ss@127.0.0.1:{self.port}/2"
        own = ["--bind", "127.0.0.1", "--port", str(self.port), "--requirepass", "p@ss"]
        command = [redis_server(), *own, "--save", "", *flags]
        super().__init__(command, Path(directory) / "store.log", {}, cwd=directory)
        self.wait_for("Ready to accept")


class Service(Program):
    """`inar serve`, ready. Keywords are settings, such as `api_keys="a,b"` or `max_values=10`.

    With `warm`, it has also compiled the kernels that follow behind on a first start.
    """

    def __init__(self, directory, *, inar=INAR, env=(), warm=True, **settings):
        self.directory = Path(directory)
        defaults = {"port": 0, "workers": 2, "data_dir": self.directory / "data", "bulk_nice": 0}
        variables = environment(**defaults | settings) | dict(env)
        super().__init__([*inar, "serve"], self.directory / "log", variables, cwd=directory)
        try:
            self.url = self.wait_for(r"ready at (http\S+)")[1]
            if warm and "compiling" in self.output:
                self.wait_for("every kernel is compiled")
        except BaseException:
            self.kill()
            raise
        self.client = httpx.Client(base_url=self.url, timeout=90, trust_env=False)
        if keys := settings.get("api_keys"):
            self.client.headers.update(bearer(keys.split(",")[0].split(":")[-1]))

    def redis(self):
        path = self.part("store").net_connections("unix")[0].laddr
        return redis.Redis(unix_socket_path=path, decode_responses=True)

    def stop(self):
        self.client.close()
        super().stop()


def submit(client, route, body, headers=()):
    """The id of a new job, which is not waited for."""
    reply = client.post(f"/v1/{route}", json=body, headers=AT_ONCE | dict(headers))
    assert reply.status_code == 202, reply.text
    return reply.json()["id"]


def problem(reply, status):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()


def pages(client, path, **query):
    """Every entry of a paged list."""
    while True:
        page = client.get(path, params=query).raise_for_status().json()
        yield from page["items"]
        if page["next_cursor"] is None:
            return
        query["cursor"] = page["next_cursor"]


def ended(client, job_id, seconds=180):
    """The job, once it is neither queued nor running."""

    def poll():
        with suppress(httpx.TransportError):
            reply = client.get(f"/v1/jobs/{job_id}", headers={"Prefer": "wait=10"})
            if reply.status_code != 503:
                job = reply.raise_for_status().json()
                return job if job["status"] not in ("queued", "running") else None
        return None

    return until(poll, seconds, "the end of the job")
