"""Starting and stopping, from the checkout, from an installed copy and as compose would."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import yaml

from tests.samples import B
from tests.servers import program
from tests.stack import (
    INAR,
    START_SECONDS,
    Program,
    Store,
    bearer,
    environment,
    free_port,
    is_alive,
    redis_server,
    until,
)
from worker.settings import Settings

ROOT = Path(__file__).parents[3]
FIT = {"series": B, "model": "nb-inar", "horizon": 3}
NO_BYTECODE = {"PYTHONDONTWRITEBYTECODE": "1"}


def refusal(*arguments, cwd, **settings):
    """The one line with which a command refuses to start."""
    run = subprocess.run(
        [*INAR, *arguments],
        env=environment(**{"port": 0} | settings),
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (run.returncode, run.stdout, len(run.stderr.splitlines())) == (1, "", 1), run.stderr
    return run.stderr


def test_a_taken_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        line = refusal("serve", "--port", port, cwd=tmp_path)
    assert f"port {port}: address already in use" in line


def test_a_taken_data_directory_is_named_and_its_service_goes_on(service, tmp_path):
    directory = service.directory / "data"
    assert f"{directory} is in use" in refusal("serve", "--data-dir", directory, cwd=tmp_path)
    assert service.client.get("/readyz").status_code == 200


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["serve", "--workers", "many"], "INAR_WORKERS"),
        (["serve", "--host", "0.0.0.0"], "INAR_API_KEYS"),
        (["worker"], "INAR_REDIS_URL"),
    ],
)
def test_a_bad_setting_stops_the_start(tmp_path, arguments, named):
    assert named in refusal(*arguments, cwd=tmp_path)


def test_a_wrong_password_stops_the_start(tmp_path):
    with Store(tmp_path) as store:
        url = store.url.replace("p%40ss", "wrong")
        assert "password" in refusal("api", redis_url=url, cwd=tmp_path)


def test_the_request_that_is_printed_works(service):
    url, body = re.search(r"curl (\S+) -d '(.*)'", service.output).groups()
    form = {"Content-Type": "application/x-www-form-urlencoded"}  # as curl sends it
    assert (
        len(service.client.post(url, content=body, headers=form).json()["result"]["forecast"]) == 3
    )


def source_copy(directory):
    """The checkout as a repository of its own, with any uncommitted edits."""
    listed = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listed, cwd=ROOT, text=True).splitlines():
        if (ROOT / name).is_file():
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, directory / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]):
        subprocess.run([*git, *arguments], cwd=directory, check=True)
    return directory


def pip(python, *arguments):
    subprocess.run([python, "-m", "pip", "--quiet", *arguments], check=True)


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_read_only_installed_copy_serves_a_fit_and_stops_on_ctrl_c(
    start_service, client, tmp_path, origin
):
    source, python = source_copy(tmp_path / "source"), tmp_path / "env" / "bin" / "python"
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    package = f"git+{source.as_uri()}"
    if origin == "wheel":
        pip(python, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
        [package] = tmp_path.glob("*.whl")
    packages = [package, "polars"] if origin == "wheel" else [package]
    pip(python, "install", "--no-compile", "-c", source / "requirements" / "test.txt", *packages)
    shutil.rmtree(source)
    subprocess.run(["chmod", "-R", "a-w", tmp_path / "env"], check=True)
    installed = set((tmp_path / "env").rglob("*"))

    home = tmp_path / ("a long name " * 10).strip()  # too long for a socket's path
    (home / "worker").mkdir(parents=True)
    (home / "worker" / "__init__.py").write_text("raise SystemExit('not ours')")
    service = start_service(home, inar=[python.with_name("inar")], env=NO_BYTECODE)
    assert "compiling" not in service.output  # The checkout's kernels serve every copy.
    job = service.client.post("/v1/fits", json=FIT).json()
    assert job["result"] == client.post("/v1/fits", json=FIT).json()["result"]
    for page in ("/", "/docs", f"/v1/jobs/{job['id']}/report"):
        assert service.client.get(page).status_code == 200
    if origin == "wheel":
        script = ROOT / "tests" / "frames" / "installed.py"
        subprocess.run([python, "-I", "-B", script, service.url], cwd=tmp_path, check=True)

    processes = service.processes()
    service.process.send_signal(signal.SIGINT)
    assert service.process.wait(30) == 0
    assert not any(map(is_alive, processes))
    assert "Traceback" not in service.output
    assert set((tmp_path / "env").rglob("*")) == installed  # Root ignores the permissions.
    subprocess.run(["chmod", "-R", "u+w", tmp_path / "env"], check=True)


@pytest.fixture
def compose(tmp_path):
    """The compose file's services, with its variables filled in as compose does."""
    given = {"INAR_API_KEYS": "key", "REDIS_PASSWORD": "0123abcd", "INAR_BLOB_URL": str(tmp_path)}

    def fill(match):
        name, sign, fallback = match.groups()
        return given[name] if sign == "?" else given.get(name, fallback)

    text = re.sub(r"\$\{(\w+):([?-])([^}]*)\}", fill, (ROOT / "docker-compose.yml").read_text())
    return yaml.safe_load(text)["services"]


def test_the_compose_file_is_safe_as_it_stands(compose):
    assert "ports" not in compose["redis"]
    assert "--requirepass" in compose["redis"]["command"]
    assert compose["api"]["environment"]["INAR_API_KEYS"] == "key"
    assert compose["api"]["ports"][0].startswith("127.0.0.1:")
    assert not {"ports", "container_name"} & compose["worker"].keys()  # either would stop --scale


@pytest.mark.slow
def test_compose_accepts_the_file_and_passes_on_the_settings_in_env(tmp_path):
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    (tmp_path / ".env").write_text("INAR_API_KEYS=key\nREDIS_PASSWORD=abc\nINAR_MAX_HORIZON=9\n")
    command = [program("docker-compose"), "config", "--format", "json"]
    services = json.loads(subprocess.check_output(command, cwd=tmp_path, env={}))["services"]
    for name in ("api", "worker"):
        variables, [volume] = services[name]["environment"], services[name]["volumes"]
        assert Settings.load(variables).max_horizon == 9
        assert variables["INAR_BLOB_URL"].startswith(volume["target"])
        assert f"VOLUME {volume['target']}" in (ROOT / "Dockerfile").read_text()


@pytest.mark.slow
def test_the_compose_files_commands_serve_a_fit_as_plain_processes(compose, tmp_path):
    redis_port, api_port = free_port(), free_port()
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    base = environment(port=api_port) | {"PATH": search_path}
    health_check = json.loads(re.search(r"  CMD (\[.*)", (ROOT / "Dockerfile").read_text())[1])

    with ExitStack() as programs:
        redis = [redis_server(), *compose["redis"]["command"][1:]]
        redis += ["--bind", "127.0.0.1", "--port", str(redis_port)]
        programs.enter_context(Program(redis, tmp_path / "redis", {}, tmp_path)).wait_for("Ready")
        for number, name in enumerate(["api", "worker", "worker"]):
            variables = {
                variable: str(value).replace("redis:6379", f"127.0.0.1:{redis_port}")
                for variable, value in compose[name]["environment"].items()
            }
            log = tmp_path / f"{name}{number}"
            programs.enter_context(Program(compose[name]["command"], log, base | variables))

        def is_healthy():
            return subprocess.run(health_check, env=base, capture_output=True).returncode == 0

        until(is_healthy, START_SECONDS)
        url = f"http://127.0.0.1:{api_port}"
        with httpx.Client(base_url=url, timeout=60, trust_env=False) as api:
            assert api.post("/v1/fits", json=FIT).status_code == 401
            api.headers.update(bearer("key"))
            assert api.post("/v1/fits", json=FIT).json()["status"] == "succeeded"
            until(lambda: 'inar_workers{queue="bulk"} 4.0' in api.get("/metrics").text)
