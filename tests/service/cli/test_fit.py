"""`inar fit`."""

import json
import os
import pty
import subprocess
import sys
import termios
from contextlib import suppress

import pytest

import inar_engine
from service.cli import main
from tests.service.files.writers import workbook
from worker.kinds.examples import COUNTS

ONE = "count\n" + "".join(f"{x}\n" for x in COUNTS)
MANY = "=1+1,\x1b]0;b,bad\n" + "".join(f"{x},{2 * x},{x - 1}\n" for x in COUNTS)


@pytest.fixture
def run(tmp_path, capsys):
    def run(file, *flags):
        path = tmp_path / "counts.csv"
        path.write_bytes(file.encode() if isinstance(file, str) else file)
        return main(["fit", *flags, str(path)]), *capsys.readouterr()

    return run


def test_json_is_the_services_result(run, client):
    status, out, _ = run(ONE, "--model", "nb-inar", "--horizon", "3", "--format", "json")
    served = client.post(
        "/v1/fits?model=nb-inar&horizon=3", content=ONE, headers={"Prefer": "wait=60"}
    )
    assert status == 0
    assert json.loads(out) == served.json()["result"]


def test_a_summary_and_a_report(run, tmp_path):
    status, out, _ = run(ONE, "--model=p-inar", f"--report={tmp_path / 'page.html'}")
    assert status == 0
    assert f"{inar_engine.fit(COUNTS, 'p-inar').log_likelihood:.2f}" in out
    assert "History and forecast" in (tmp_path / "page.html").read_text()


def test_many_series_and_one_that_fails(run):
    status, out, errors = run(MANY, "--format", "csv", "--model", "p-inar")
    assert status == 0
    assert [line.split(",")[0] for line in out.splitlines()] == ["id", "'=1+1", "\x1b]0;b"]
    assert "1 of 3 series failed" in errors
    assert "\x1b" not in run(MANY, "--model", "p-inar")[1]


@pytest.mark.parametrize(
    ("file", "flags", "says"),
    [
        ("n\n1\n-2\n3", (), "Line 3"),
        ("n\n1.234\n987", (), "--decimal comma"),
        ("1\n0", ("--model", "nb-inar"), "values"),
        (ONE, ("--horizon", "soon"), "--horizon"),
        (ONE, ("--lags", "0"), "--lags"),
        (ONE, ("--report", "/no/such/folder/page.html"), "No such file"),
        (b"PK\x03\x04", (), "Save it as CSV"),
        ('{"series": [1]}', (), "JSON"),
    ],
)
def test_bad_input_is_one_clear_line(run, file, flags, says):
    status, out, errors = run(file, *flags)
    assert (status, out) == (1, "")
    (line,) = errors.splitlines()
    assert says in line


@pytest.mark.slow
def test_processes_share_a_large_file_under_a_progress_bar():
    rows = (f"s{n},{(x + n) % 13}\n" for n in range(600) for x in COUNTS)
    file = ("id,y\n" + "".join(rows)).encode()
    command = [sys.executable, "-m", "service", "fit", "-", "--format=csv"]
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    shared = subprocess.run(
        [*command, "--workers=2"], input=file, stdout=subprocess.PIPE, stderr=terminal, check=True
    )
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", buffering=0) as reader:
        while piece := reader.read(4096):
            shown += piece
    alone = subprocess.run([*command, "--workers=1"], input=file, capture_output=True, check=True)
    assert b"/600" in shown
    assert b"/600" not in alone.stderr
    assert shared.stdout == alone.stdout
    assert len(alone.stdout.splitlines()) == 601


def test_a_workbook_and_the_flags_of_a_batch(run):
    book = workbook(
        Old=[("n",), *([x] for x in COUNTS)], New=[("a", "b"), *((x, x) for x in COUNTS)]
    )
    status, _, errors = run(book)
    assert (status, "--sheet" in errors) == (1, True)
    status, out, _ = run(book, "--sheet", "New", "--sum-id", "all", "--format", "csv")
    assert (status, [line.split(",")[0] for line in out.splitlines()]) == (
        0,
        ["id", "a", "b", "all"],
    )
