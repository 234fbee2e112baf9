"""Usage: rtamt_robustness.py SEED FORMULAS TRACES

Makes random formulas and signals, and prints them as JSON with rtamt's robustness at the first
sample, as text. Samples are a millisecond apart.
"""

import json
import random
import sys

import rtamt

SIGNALS = ["x", "y", "z"]
LENGTH = 40
# Our spelling and rtamt's. Its `next` and `prev` hold where there is no sample.
STEPS = {"weak_next": "next", "not previous not": "prev", "not": "not"}
PREFIXES = ["always", "eventually", "once", "historically"]
CONNECTIVES = ["and", "or", "implies"]
INFIXES = ["until", "since"]


def atom(rng: random.Random) -> tuple[str, str]:
    one, other = rng.sample(SIGNALS, 2)
    limit = f"{rng.choice(['<', '<=', '>', '>=', '<', '>', '=='])} {rng.randint(0, 300) / 100}"
    return rng.choice(
        [
            (f"{one}(value {limit})", f"{one} {limit}"),
            (f"{one}(value {limit})", f"{one} {limit}"),
            (f"{one}(2 * value - 1.5 {limit})", f"((2 * {one}) - 1.5) {limit}"),
            (f"last({one}.value) + last({other}.value) {limit}", f"({one} + {other}) {limit}"),
        ]
    )


def window(rng: random.Random) -> tuple[str, str]:
    lower = max(0, rng.randint(-4, 4))
    upper = lower + rng.randint(0, 7)
    return ("", "") if rng.random() < 0.25 else (f"[{lower}ms, {upper}ms]", f"[{lower}:{upper}]")


def formula(rng: random.Random, depth: int) -> tuple[str, str]:
    """One formula, in both spellings."""
    if depth == 0 or rng.random() < 0.1:
        return atom(rng)
    word = rng.choice([*STEPS, *PREFIXES, *CONNECTIVES, *INFIXES])
    ours, theirs = formula(rng, depth - 1)
    if word in STEPS:
        return f"{word} ({ours})", f"{STEPS[word]} ({theirs})"
    bounds = ("", "") if word in CONNECTIVES else window(rng)
    if word in PREFIXES:
        return f"{word}{bounds[0]} ({ours})", f"{word}{bounds[1]} ({theirs})"
    right = formula(rng, depth - 1)
    return f"({ours}) {word}{bounds[0]} ({right[0]})", f"({theirs}) {word}{bounds[1]} ({right[1]})"


def robustness(text: str, traces: list[dict[str, list[float]]]) -> list[str]:
    spec = rtamt.StlDiscreteTimeOfflineSpecification()
    for name in SIGNALS:
        spec.declare_var(name, "float")
    spec.spec = text
    spec.parse()
    return [str(spec.evaluate({"time": list(range(LENGTH)), **it})[0][1]) for it in traces]


def main() -> None:
    seed, formula_count, trace_count = map(int, sys.argv[1:])
    rng = random.Random(seed)
    formulas = [formula(rng, rng.randint(1, 4)) for _ in range(formula_count)]
    traces = [
        {name: [round(rng.gauss(1.5, 1.5), 3) for _ in range(LENGTH)] for name in SIGNALS}
        for _ in range(trace_count)
    ]
    rules = [{"formula": ours, "values": robustness(theirs, traces)} for ours, theirs in formulas]
    json.dump({"traces": traces, "rules": rules}, sys.stdout)


if __name__ == "__main__":
    main()
