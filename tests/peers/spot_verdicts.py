"""Usage: spot_verdicts.py SEED FORMULAS TRACES

Makes random formulas and traces, and prints them as JSON with Spot's final verdicts.
Prints null if Spot is not installed.
"""

import json
import random
import sys

try:
    import spot
except ImportError:
    spot = None

EVENTS = ["a", "b", "c"]
LENGTH = 8
# Our spelling and Spot's. On endless runs the two kinds of `next` are the same.
PREFIXES = {"not": "!", "always": "G", "eventually": "F", "next": "X", "weak_next": "X"}
INFIXES = {"and": "&", "or": "|", "implies": "->", "iff": "<->", "until": "U", "unless": "W"}


def formula(rng: random.Random, depth: int) -> tuple[str, str]:
    """One formula, in both spellings."""
    if depth == 0 or rng.random() < 0.1:
        atom = rng.choice([*EVENTS * 6, "true", "false"])
        return atom, atom
    word = rng.choice([*PREFIXES, *INFIXES])
    ours, theirs = formula(rng, depth - 1)
    if word in PREFIXES:
        return f"({word} {ours})", f"{PREFIXES[word]}({theirs})"
    our_right, their_right = formula(rng, depth - 1)
    return f"({ours} {word} {our_right})", f"({theirs}) {INFIXES[word]} ({their_right})"


def continuations(prefix: list[list[str]]) -> "spot.twa_graph":
    """An automaton for all the endless runs that begin with these messages."""
    text = "true"
    for message in reversed(prefix):
        letter = " & ".join(event if event in message else f"!{event}" for event in EVENTS)
        text = f"{letter} & X({text})"
    return spot.translate(text)


def verdict(holds: "spot.twa_graph", fails: "spot.twa_graph", runs: "spot.twa_graph") -> str:
    if not holds.intersects(runs):
        return "false"
    return "open" if fails.intersects(runs) else "true"


def main(seed: int, formulas: int, traces: int) -> dict:
    rng = random.Random(seed)
    traces = [
        [[event for event in EVENTS if rng.random() < 0.5] for _ in range(LENGTH)]
        for _ in range(traces)
    ]
    runs = [[continuations(trace[: end + 1]) for end in range(LENGTH)] for trace in traces]
    rules = []
    for _ in range(formulas):
        ours, theirs = formula(rng, rng.randint(2, 4))
        if rng.random() < 0.3:
            ours, theirs = f"always {ours}", f"G({theirs})"
        holds, fails = spot.translate(theirs), spot.translate(f"!({theirs})")
        verdicts = [[verdict(holds, fails, after) for after in trace] for trace in runs]
        rules.append({"formula": ours, "verdicts": verdicts})
    return {"traces": traces, "rules": rules}


if __name__ == "__main__":
    print(json.dumps(spot and main(*map(int, sys.argv[1:]))))
