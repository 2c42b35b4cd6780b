"""The `inar` command."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version

from service.cli import commands
from worker.settings import Settings, StartupError, variable

_ROLES = {
    "serve": (
        commands.serve,
        "run the API, the workers and an embedded store",
        ("host", "port", "data_dir", "workers", "redis_url"),
    ),
    "api": (commands.api, "run the API alone, on INAR_REDIS_URL", ("host", "port", "redis_url")),
    "worker": (commands.worker, "run workers alone, on INAR_REDIS_URL", ("workers", "redis_url")),
}


def _run_role(role: Callable[[Settings], None], arguments: argparse.Namespace) -> int:
    # Flags become variables, which the child processes inherit.
    for name, value in vars(arguments).items():
        if name in Settings.model_fields and value is not None:
            os.environ[variable(name)] = value
    role(Settings.load())
    return 0


def _fit(arguments: argparse.Namespace) -> int:
    from service.cli import fit

    return fit.main(arguments.words)


def _parser() -> argparse.ArgumentParser:
    """Each subcommand sets `run`, which takes the parsed arguments and gives the exit status."""
    parser = argparse.ArgumentParser(prog="inar", description="Fit and forecast series of counts.")
    parser.add_argument("--version", action="version", version=version("inar-service"))
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for command, (role, summary, flags) in _ROLES.items():
        subparser = subparsers.add_parser(command, help=summary, description=summary)
        subparser.set_defaults(run=partial(_run_role, role))
        for name in flags:
            meaning = f"{Settings.model_fields[name].description} [{variable(name)}]"
            subparser.add_argument(f"--{name.replace('_', '-')}", help=meaning)
    # Its flags come from the schemas, which load the engine, so it parses them itself.
    summary = "fit and forecast the series in a file, with no server"
    subparser = subparsers.add_parser("fit", help=summary, add_help=False, prefix_chars="\0")
    subparser.add_argument("words", nargs=argparse.REMAINDER)
    subparser.set_defaults(run=_fit)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except StartupError as error:
        print(f"inar: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
