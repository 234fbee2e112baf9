"""Runs the benchmarks that are named, or all. It fails if one did not do its work."""

import argparse
import sys
from collections.abc import Callable

from . import discriminators, ecg, engine, figure6, growth, proxy, robustness, synthesis, vitals
from .measure import MISSED, Failed, cargo_bench


def deadlines() -> None:
    print(cargo_bench("deadlines"))


def cluster() -> None:
    report = cargo_bench("cluster")
    print(report)
    MISSED.extend(it.removeprefix("Missed: ") for it in report.splitlines() if "Missed: " in it)


def alerts() -> None:
    report = cargo_bench("alerts")
    print(report)
    if report.endswith("missed\n"):
        MISSED.append("the median time to a webhook")


BENCHMARKS: dict[str, Callable[[], None]] = {
    "proxy": proxy.run,
    "proxy-more": proxy.run_more,
    "engine": engine.run,
    "keys": growth.keys,
    "lengths": growth.lengths,
    "loading": growth.loading,
    "figure6": figure6.run,
    "deadlines": deadlines,
    "alerts": alerts,
    "vitals": vitals.run,
    "ecg": ecg.run,
    "robustness": robustness.run,
    "discriminators": discriminators.run,
    "synthesis": synthesis.run,
    "cluster": cluster,
    "falsify": synthesis.falsify,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="make bench BENCH=", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark `{unknown[0]}`; there are {', '.join(BENCHMARKS)}")
    for number, name in enumerate(names, 1):
        print(f"## {name} ({number} of {len(names)})\n", flush=True)
        try:
            BENCHMARKS[name]()
        except Failed as failure:
            print(f"\n{name} has failed: {failure}", file=sys.stderr)
            return 1
    print("Missed: " + "; ".join(MISSED) if MISSED else "No target was missed.")
    return 0


sys.exit(main())
