"""The classical robustness of a long signal, beside rtamt. Each reads the same CSV file."""

import csv
import importlib
import json
import math
import tempfile
import time
from functools import partial
from pathlib import Path
from random import Random
from statistics import median
from typing import NamedTuple

from .measure import INTERLOCK, interleaved, print_table, ratio, require, target, timed

SAMPLES = 500_000
TIMES_AS_FAST = 50
WINDOWS = ["10ms", "1s", "100s"]
# Our spelling and rtamt's. Samples are a millisecond apart.
FORMULAS = {
    "response": (
        "always (x(value > 0.9) implies eventually[0, 200ms] x(value < 0.2))",
        "always ((x > 0.9) implies (eventually[0:200] (x < 0.2)))",
    ),
    "until": (
        "always (x(value > 0.9) implies x(value > 0.3) until[0, 10ms] x(value < 0.8))",
        "always ((x > 0.9) implies ((x > 0.3) until[0:10] (x < 0.8)))",
    ),
    "SVT rate": (
        "always (always[0, 20ms] x(value > 0.5) implies eventually[20ms, 120ms] x(value <= 0.5)"
        " and eventually[250ms, 600ms] always[0, 20ms] x(value > 0.5))",
        "always ((always[0:20] (x > 0.5)) implies ((eventually[20:120] (x <= 0.5))"
        " and (eventually[250:600] (always[0:20] (x > 0.5)))))",
    ),
}
# With no window rtamt has little to do, and both mostly read the file. This has no target.
PLAIN = ("always x(value < 2)", "always (x < 2)")


class Measured(NamedTuple):
    cpu_seconds: float
    value: float


def write_signal(path: Path) -> None:
    """A noisy pulse every 400 ms."""
    rng = Random(1)
    pulses = (math.exp(-(((it % 400 - 200) / 40) ** 2)) for it in range(SAMPLES))
    rows = (f"{n},{it + rng.gauss(0, 0.02):.3f}\n" for n, it in enumerate(pulses))
    path.write_text("time,x\n" + "".join(rows))


def interlock(formula: str, signal: Path, *flags: str) -> Measured:
    spec = signal.with_suffix(".yaml")
    events = "events: {x: {fields: {value: {type: decimal}}}}"
    spec.write_text(f"version: 1\n{events}\nrules: [{{id: rule, formula: '{formula}'}}]\n")
    ran = timed(INTERLOCK, "replay", spec, signal, "--robustness", "--half-open-until", *flags)
    require(ran.code < 2, f"`{formula}` was not measured: {ran.errors}")
    return Measured(ran.cpu_seconds, json.loads(ran.output)["robustness"])


def rtamt(formula: str, signal: Path) -> Measured:
    """Its start and its parsing of the formula are not counted, while Interlock's are."""
    spec = importlib.import_module("rtamt").StlDiscreteTimeOfflineSpecification()
    spec.declare_var("x", "float")
    spec.spec = formula
    spec.parse()
    start = time.process_time()
    times, values = [], []
    with signal.open() as file:
        rows = csv.reader(file)
        next(rows)
        for millis, value in rows:
            times.append(int(millis))
            values.append(float(value))
    first = spec.evaluate({"time": times, "x": values})[0][1]
    return Measured(time.process_time() - start, first)


def race(name: str, formulas: tuple[str, str], signal: Path) -> list[object]:
    contestants = {
        "us": partial(interlock, formulas[0], signal),
        "rtamt": partial(rtamt, formulas[1], signal),
    }
    results = interleaved(name, contestants)
    values = [it[0].value for it in results.values()]
    require(math.isclose(*values, abs_tol=1e-9), f"the values of {name} differ: {values}")
    ours, theirs = ([it.cpu_seconds for it in rounds] for rounds in results.values())
    factor, goal = ratio(theirs, ours), ""
    if name in FORMULAS:
        goal = target(f"robustness, {name}", factor.median, TIMES_AS_FAST, at_least=True)
    return [name, f"{median(theirs):.2f} s", f"{1000 * median(ours):.0f} ms", factor, goal]


def print_windows(signal: Path) -> None:
    formula = "always (x(value > -1) until[0, {0}] historically[0, {0}] x(value < 2))"
    contestants = {
        it: partial(interlock, formula.format(it), signal, "--tau", it) for it in WINDOWS
    }
    results = interleaved("windows", contestants).values()
    millis = [f"{1000 * median(it.cpu_seconds for it in rounds):.0f}" for rounds in results]
    print_table(["Windows and tau", *WINDOWS], [["CPU milliseconds", *millis]])


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        signal = Path(folder) / "signal.csv"
        write_signal(signal)
        rows = [race(name, it, signal) for name, it in {**FORMULAS, "no window": PLAIN}.items()]
        print(f"CPU time for {SAMPLES:,} samples:\n")
        print_table(["Formula", "rtamt", "Interlock", "Times as fast", "At least"], rows)
        print_windows(signal)
