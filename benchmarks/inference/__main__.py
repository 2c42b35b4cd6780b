"""`python -m benchmarks.inference [--replications N] [PART ...]`. A missed target fails it."""

import argparse

from benchmarks.inference import alerts, coverage, false_alerts, misfit, shifts

PARTS = {
    "coverage": coverage.run,
    "misfit": misfit.run,
    "alerts": alerts.run,
    "false-alerts": false_alerts.run,
    "shifts": shifts.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--replications", type=int, default=1_000)
    options = parser.parse_args()
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"no part {', '.join(unknown)}")
    missed = 0
    for name in options.parts or PARTS:
        print(f"\n{name}, {options.replications:,} replications a case", flush=True)
        for line, met in PARTS[name](options.replications):
            print(f"  {line}{'' if met else '  MISSED'}", flush=True)
            missed += not met
    if missed:
        raise SystemExit(f"{missed} targets were missed")


if __name__ == "__main__":
    main()
