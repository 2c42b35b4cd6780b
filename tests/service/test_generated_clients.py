"""Clients generated from /openapi.json. The generators are installed apart, as they pin HTTPX."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

USES = Path(__file__).parent / "generated"
PYTHON_GENERATOR = "openapi-python-client==0.29.1"
NODE_PACKAGES = ("openapi-typescript@7.13.0", "openapi-fetch@0.17.0", "typescript@5.9.3")


@pytest.fixture
def run(client, tmp_path):
    shutil.copytree(USES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "openapi.json").write_bytes(client.get("/openapi.json").content)
    path = os.pathsep.join([str(tmp_path / "env" / "bin"), os.environ["PATH"]])

    def run(*command):
        options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "timeout": 600}
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stdout[-4_000:] + done.stderr[-4_000:]

    return run


def test_the_python_client_makes_a_fit_a_batch_and_an_upload(run, service):
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "--no-compile", PYTHON_GENERATOR)
    source = ("--path", "openapi.json", "--config", "config.yaml")
    target = ("--meta", "none", "--output-path", "generated")
    run("env/bin/openapi-python-client", "generate", *source, *target, "--fail-on-warning")
    run("env/bin/python", "use.py", service.url)


@pytest.mark.skipif(not shutil.which("npm"), reason="needs npm on the PATH")
def test_the_typescript_types_check(run):
    run("npm", "install", "--prefix", ".", "--no-audit", "--ignore-scripts", *NODE_PACKAGES)
    run("node_modules/.bin/openapi-typescript", "openapi.json", "--output", "api.ts")
    settings = ("--target", "es2022", "--moduleResolution", "bundler", "--module", "esnext")
    run("node_modules/.bin/tsc", "--strict", "--noEmit", *settings, "api.ts", "use.ts")
