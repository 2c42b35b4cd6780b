"""Other people's servers, for the slow tests. Each listens on loopback alone.

`scripts/tools` installs them into .tools. A test skips without its program, and in CI it fails.
"""

import json
import os
import shutil
import socket
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import boto3
import pytest
from botocore.exceptions import BotoCoreError, ClientError

from tests.stack import Program, free_port, redis_server, until

TOOLS = Path(__file__).parents[1] / ".tools"


def program(name):
    path = shutil.which(name, path=f"{TOOLS / 'bin'}{os.pathsep}{os.environ['PATH']}")
    if path is None:
        is_required = os.environ.get("REQUIRE_TOOLS")
        (pytest.fail if is_required else pytest.skip)(f"{name} is not installed: run scripts/tools")
    return Path(path)


class RabbitMQ:
    """A broker that can be killed and started again, on the same port."""

    def __init__(self, directory):
        self._server, self._directory = program("rabbitmq-server"), directory
        port, mapper_port = free_port(), str(free_port())
        self.url = f"amqp://guest:guest@127.0.0.1:{port}//"
        (directory / "rabbitmq.conf").write_text(
            f"listeners.tcp.1 = 127.0.0.1:{port}\ndistribution.listener.interface = 127.0.0.1\n"
        )
        self._variables = {
            "PATH": f"{self._server.parent}{os.pathsep}{os.environ['PATH']}",
            "HOME": str(directory),
            "LANG": "C.UTF-8",
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": mapper_port,
            "RABBITMQ_NODENAME": "test@localhost",
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_CONFIG_FILE": str(directory / "rabbitmq.conf"),
            "RABBITMQ_MNESIA_BASE": str(directory / "data"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(directory / "plugins"),
            "RABBITMQ_LOG_BASE": str(directory),
            "RABBITMQ_LOGS": "-",
        }
        self._programs = ExitStack()

    def __enter__(self):
        # Erlang would start its port mapper as a daemon, which would outlive the test.
        mapper = Program([program("epmd")], self._directory / "epmd.log", self._variables)
        self._programs.enter_context(mapper)
        try:
            self.start()
        except BaseException:
            self._programs.close()
            raise
        return self

    def __exit__(self, *_):
        self._programs.close()

    def start(self):
        self.running = Program([self._server], self._directory / "rabbit.log", self._variables)
        self._programs.callback(self.running.kill)
        self.running.wait_for("Server startup complete")


@contextmanager
def seaweedfs(directory):
    """An S3 server with the bucket `jobs`. Gives a client, and the variables that lead to it."""
    keys = {"accessKey": "test-key", "secretKey": "test-secret"}
    identity = {
        "name": "test",
        "credentials": [keys],
        "actions": ["Admin", "Read", "Write", "List"],
    }
    (directory / "s3.json").write_text(json.dumps({"identities": [identity]}))
    parts = ("master", "volume", "filer", "s3")
    options = {f"{part}.port{more}": free_port() for part in parts for more in ("", ".grpc")}
    options |= {
        "ip": "127.0.0.1",
        "ip.bind": "127.0.0.1",
        "dir": directory,
        "s3": "true",
        "s3.config": directory / "s3.json",
        "s3.port.iceberg": 0,
        "s3.localSocket": "s3.sock",
        "filer.localSocket": "filer.sock",
        "master.telemetry": "false",
        "master.electionTimeout": "500ms",
        "master.volumeSizeLimitMB": 64,
    }
    variables = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{options['s3.port']}",
        "AWS_ACCESS_KEY_ID": keys["accessKey"],
        "AWS_SECRET_ACCESS_KEY": keys["secretKey"],
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "no_proxy": "127.0.0.1",
    }
    command = [program("weed"), "server", *(f"-{name}={value}" for name, value in options.items())]
    server = Program(
        command, directory / "weed.log", {"AWS_EC2_METADATA_DISABLED": "true"}, directory
    )
    try:
        with pytest.MonkeyPatch.context() as patch:
            for name, value in variables.items():
                patch.setenv(name, value)
            client = boto3.Session().client("s3")

        def takes_objects():
            with suppress(BotoCoreError, ClientError):
                client.create_bucket(Bucket="jobs")
            with suppress(BotoCoreError, ClientError):
                return client.put_object(Bucket="jobs", Key="other", Body=b"not ours")

        server.wait_for("Start Seaweed S3")
        until(takes_objects, what="a bucket")
        yield client, variables
        client.close()
    finally:
        server.kill()


class Sentinel(Program):
    """One Sentinel that watches a primary called `jobs`, and acts on its own word."""

    def __init__(self, directory, primary):
        self.port = free_port()
        lines = [
            "bind 127.0.0.1",
            f"port {self.port}",
            "requirepass watch",
            f"sentinel monitor jobs 127.0.0.1 {primary.port} 1",
            "sentinel auth-pass jobs p@ss",
            "sentinel down-after-milliseconds jobs 1500",
        ]
        (directory / "sentinel.conf").write_text("\n".join(lines) + "\n")
        command = [redis_server(), directory / "sentinel.conf", "--sentinel"]
        super().__init__(command, directory / "sentinel.log", {}, directory)
        self.wait_for(r"\+slave")


class Link:
    """A TCP proxy to a local port. It can be slow, and led to another port as a name in DNS can."""

    def __init__(self, target, bytes_a_second=float("inf")):
        self.target, self._rate = target, bytes_a_second
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._sockets = [self._listener]
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.create_connection(("127.0.0.1", self.target))
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while data := source.recv(2**16):
                time.sleep(len(data) / self._rate)
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
