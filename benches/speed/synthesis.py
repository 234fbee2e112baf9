"""Synthesis by each method, with two to four parameters, and guided against random search."""

import json
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from .measure import INTERLOCK, interleaved, print_table, progress, ratio, require, target, timed

MODELS = Path(__file__).parents[2] / "specs/cardiac"
METHODS = ["simulation", "z3"]
# The radius, the range of each cost, and the seconds that each method may take.
TABLE: dict[str, tuple[int, dict[str, tuple[float, float]], tuple[float, float]]] = {
    "running-example": (2, {"senses": (2, 2)}, (1, 1)),
    "bradycardia": (240, {"energy": (158, 160), "cardiac_output": (9.1, 9.3)}, (10, 600)),
    "av-defect": (250, {"energy": (400, 400), "cardiac_output": (9.365, 9.375)}, (10, 600)),
}
MORE_PARAMETERS = ["TAVI=10..400:10", "TVRP=10..500:10"]
TIME_LIMIT = "2min"
SEEDS = 30
BUDGET = 20_000


class Found(NamedTuple):
    seconds: float
    result: dict[str, Any]


def synthesize(model: str, *flags: str) -> Found:
    start = time.monotonic()
    ran = timed(INTERLOCK, "synthesize", MODELS / f"{model}.yaml", "--format", "json", *flags)
    require(ran.code == 0, f"{model} was not solved: {ran.errors}")
    return Found(time.monotonic() - start, json.loads(ran.output))


def table_row(model: str, cost: str) -> list[object]:
    radius, costs, limits = TABLE[model]
    runs = {it: partial(synthesize, model, "--cost", cost, "--inner", it) for it in METHODS}
    results = interleaved(f"{model}, {cost}", runs).values()
    for found in (it.result for rounds in results for it in rounds):
        is_right = found["radius"] == radius and costs[cost][0] <= found["cost"] <= costs[cost][1]
        require(is_right and found["proved"], f"{model} gives {found}")
    seconds = [[it.seconds for it in rounds] for rounds in results]
    times = [
        f"{median(each):.2f} s ({target(f'{model} by {method}', median(each), limit)})"
        for method, each, limit in zip(METHODS, seconds, limits, strict=True)
    ]
    return [model, radius, f"{cost} {found['cost']:.3g}", *times, ratio(seconds[1], seconds[0])]


def growth_row(extra: int) -> list[object]:
    flags = [f"--vary={it}" for it in MORE_PARAMETERS[:extra]] + ["--time-limit", TIME_LIMIT]
    progress(f"{2 + extra} parameters")
    ways = [["--inner", it] for it in METHODS] + [["--inner", "simulation", "--outer", "evolution"]]
    found = [synthesize("bradycardia", *flags, *way) for way in ways]
    radii = {it.result["radius"] for it in found if it.result["radius_is_largest"]}
    require(len(radii) == 1, f"the methods differ in the radius: {radii}")
    cells = [
        f"{it.seconds:.1f} s{'' if it.result['proved'] else ', cut short'}: {it.result['cost']}"
        for it in found
    ]
    return [2 + extra, radii.pop(), *cells]


def run() -> None:
    rows = [table_row(model, cost) for model, (_, costs, _) in TABLE.items() for cost in costs]
    print_table(["Model", "Radius", "Cost", "Simulation", "Z3", "Z3 over simulation"], rows)
    print(f"Bradycardia, with {' and then '.join(MORE_PARAMETERS)}; time and energy, run once:\n")
    head = ["Parameters", "Radius", "Simulation", "Z3", "Simulation and evolution"]
    print_table(head, [growth_row(it) for it in range(1 + len(MORE_PARAMETERS))])


def runs_to_failure(name: str, flags: list[str], trace: Path) -> list[object]:
    runs, failures = [], 0
    for seed in range(SEEDS):
        progress(f"{name}: seed {seed + 1} of {SEEDS}")
        fixed = [f"--seed={seed}", f"--budget={BUDGET}", f"--trace={trace}", "--format=json"]
        ran = timed(INTERLOCK, "falsify", MODELS / "unsafe-heart.yaml", *fixed, *flags)
        require(ran.code < 2, f"the search failed: {ran.errors}")
        if ran.code == 1:
            replayed = timed(INTERLOCK, "replay", MODELS / "unsafe-heart.yaml", trace)
            require(replayed.code == 1, f"the trace of seed {seed} shows no violation")
        runs.append(json.loads(ran.output)["runs"])
        failures += ran.code
    return [name, f"{failures} of {SEEDS}", f"{median(runs):,.0f}", min(runs), f"{max(runs):,}"]


def falsify() -> None:
    searches = {"Guided": [], "Guided, tau 5 ms": ["--tau=5ms"], "Random": ["--search=random"]}
    with tempfile.TemporaryDirectory() as folder:
        rows = [runs_to_failure(*it, Path(folder) / "trace.jsonl") for it in searches.items()]
    print_table(["Search", f"Found within {BUDGET:,} runs", "Median runs", "Fewest", "Most"], rows)
