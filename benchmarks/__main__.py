"""`python -m benchmarks [NAME ...]`: run each benchmark in a process of its own, on one thread."""

import os
import pkgutil
import subprocess
import sys

import benchmarks

_SUPPORT = {"__main__", "baseline", "release", "workloads", "yardstick"}
NAMES = sorted({module.name for module in pkgutil.iter_modules(benchmarks.__path__)} - _SUPPORT)


def main() -> int:
    names = sys.argv[1:] or NAMES
    if unknown := set(names) - set(NAMES):
        raise SystemExit(f"no benchmark {', '.join(unknown)}: choose from {', '.join(NAMES)}")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    failed = 0
    for name in names:
        print(f"\n== {name}", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        failed += subprocess.run(command, env=environment, check=False).returncode != 0
    return min(failed, 1)


if __name__ == "__main__":
    sys.exit(main())
