"""Replays the test cases of DejaVu or MonPoly through Interlock, and prints the outcomes as JSON.

Usage: run.py INTERLOCK SUITE_FOLDER. The result maps `agree`, `disagree`, `not run` and each
kind that cannot be said to its cases.
"""

import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import dejavu
import monpoly
from common import Case, Unsayable

# Each event of these logs looks through all the keys so far, which takes too long for a test.
QUADRATIC = {"test22_fmsd_unsafemapit/test2_5", "test3_fmcad_fifo/test2"}


def spec_of(case: Case) -> dict:
    events = {
        name: {"fields": {f"f{at}": {"type": it} for at, it in enumerate(types)}}
        for name, types in (case.events | {"tick": []}).items()
    }
    rules = [
        {"id": f"r{at}", "formula": f"always ({check})", "on_violation": "alert", "sees": ["tick"]}
        for at, check in enumerate(case.checks)
    ]
    return {"version": 1, "events": events, "rules": rules}


def disagreement(binary: str, case: Case) -> str | None:
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as spec:
        json.dump(spec_of(case), spec)
        spec.flush()
        trace = "".join(json.dumps(line) + "\n" for line in case.trace)
        command = [binary, "replay", spec.name, "-", "--format", "json"]
        ended = subprocess.run(command, input=trace, capture_output=True, text=True, check=False)
    if "cannot be monitored" in ended.stderr:
        raise Unsayable("`exists` around a future operator")
    if ended.returncode > 1:
        return ended.stderr
    found = [json.loads(line) for line in ended.stdout.splitlines()]
    outcomes = {(violation["cause"], violation["line"]) for violation in found}
    expected = {("message", line) for line in case.violating_lines}
    return None if outcomes == expected else f"{case.checks}: {outcomes ^ expected}"


def main() -> None:
    binary, folder = sys.argv[1], Path(sys.argv[2])
    translate = {"dejavu": dejavu.translate, "monpoly": monpoly.translate}[folder.name]
    outcomes = defaultdict(list)
    for case in map(json.loads, (folder / "cases.jsonl").read_text().splitlines()):
        if case.get("kind", "verdicts") != "verdicts":
            continue
        if case["id"] in QUADRATIC:
            outcomes["not run"].append(case["id"])
            continue
        try:
            difference = disagreement(binary, translate(folder, case))
        except Unsayable as kind:
            outcomes[str(kind)].append(case["id"])
        except SyntaxError as error:
            outcomes["disagree"].append(f"{case['id']}: {error}")
        else:
            outcome = "disagree" if difference else "agree"
            outcomes[outcome].append(f"{case['id']}: {difference}" if difference else case["id"])
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main()
