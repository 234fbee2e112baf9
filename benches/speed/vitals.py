"""The three policies on a gigabyte of readings, beside awk. Also the paper's Figure 10."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from random import Random
from statistics import median
from typing import NamedTuple

from . import charts
from .measure import (
    INTERLOCK,
    ROOT,
    interleaved,
    megabytes,
    print_table,
    progress,
    ratio,
    require,
    target,
    timed,
)

MEGABYTES = [125, 250, 500, 1000]
POLICY_COUNTS = [1, 3, 6, 12, 24]
POLICIES = sorted((ROOT / "specs/vital-signs").glob("*.policy"))
# In seconds. The file repeats one stretch, with one violation of each policy in its last.
STRETCH = 10_000
HEADINGS = {"wide": "Time [s],HR,BP,TEMP\n", "long": "Time [s],Parameter,Value\n"}


class Table(NamedTuple):
    path: Path
    # Of the values that awk sums.
    column: int


def patient(has_violations: bool) -> Iterator[tuple[int, str, str]]:
    """Each minute has a fast or a slow heart for 8 s, and half a minute later a high pressure."""
    rng = Random(1)
    for second in range(STRETCH):
        minute, phase = divmod(second, 60)
        rate = rng.randint(62, 98) + (60 if minute % 2 else -45) * (phase < 8)
        systolic = rng.randint(100, 135) + 45 * (35 <= phase < 45)
        if has_violations:
            rate = 130 if 60 <= second < 72 else rate
            systolic = 170 if second in (10, 190) else systolic
        yield rate, f"{systolic}/{rng.randint(62, 88)}", f"{rng.uniform(36.1, 37.9):.1f}"


def stretch(shape: str, has_violations: bool) -> bytes:
    """`@` stands for the first digits of each time."""
    row = {
        "wide": "@{0:04},{1},{2},{3}\n",
        "long": "@{0:04},HR,{1}\n@{0:04},BP,{2}\n@{0:04},TEMP,{3}\n",
    }[shape]
    return "".join(row.format(n, *it) for n, it in enumerate(patient(has_violations))).encode()


def write_table(folder: Path, shape: str, size: int) -> Table:
    path, usual, number = folder / f"{shape}-{size}.csv", stretch(shape, False), 1
    progress(f"writing {path.name}")
    with path.open("wb") as file:
        file.write(HEADINGS[shape].encode())
        while file.tell() < size * 1_000_000:
            file.write(usual.replace(b"@", b"%d" % number))
            number += 1
        file.write(stretch(shape, True).replace(b"@", b"%d" % number))
    return Table(path, 2 if shape == "wide" else 3)


def write_spec(folder: Path, count: int) -> Path:
    path = folder / f"{count}.yaml"
    rules = [
        f"- {{id: p{n}, policy: '{POLICIES[n % 3]}', on_violation: alert}}\n" for n in range(count)
    ]
    path.write_text("version: 1\nrules:\n" + "".join(rules))
    return path


def replay(spec: Path, table: Table) -> float:
    ran = timed(INTERLOCK, "replay", spec, table.path, "--format", "json")
    found = ran.output.count("\n")
    require(found == int(spec.stem), f"{spec.name} has found {found} violations: {ran.errors}")
    return ran.cpu_seconds


def awk(table: Table) -> float:
    ran = timed("awk", "-F,", f"{{ sum += ${table.column} }} END {{ print sum }}", table.path)
    require(ran.code == 0 and float(ran.output) > 0, f"awk has failed: {ran.errors}")
    return ran.cpu_seconds


def peak_megabytes(spec: Path, table: Table) -> float:
    """Read while the process still waits for the end of its input."""
    command, away = [str(INTERLOCK), "replay", str(spec), "-"], subprocess.DEVNULL
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=away, stderr=away) as process,
        table.path.open("rb") as file,
    ):
        assert process.stdin
        shutil.copyfileobj(file, process.stdin)
        return megabytes(process.pid, "VmHWM")


def race(folder: Path, shape: str) -> tuple[list[object], float]:
    spec, table = write_spec(folder, 3), write_table(folder, shape, MEGABYTES[-1])
    times = interleaved(shape, {"us": partial(replay, spec, table), "awk": partial(awk, table)})
    factor, memory = ratio(times["us"], times["awk"]), peak_megabytes(spec, table)
    table.path.unlink()
    row: list[object] = [shape, f"{median(times['awk']):.1f} s", f"{median(times['us']):.1f} s"]
    row += [factor, target(f"vitals, {shape}", factor.median, 2), f"{memory:.0f} MB"]
    return [*row, target(f"vitals' memory, {shape}", memory, 64)], median(times["us"])


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (wide, whole), (long, _) = race(folder, "wide"), race(folder, "long")
        print(f"1 GB against three policies, beside {Path(shutil.which('awk') or '').resolve()}:\n")
        head = ["Table", "awk", "Interlock", "Ratio", "At most", "Memory", "At most"]
        print_table(head, [wide, long])
        tables = {size: write_table(folder, "wide", size) for size in MEGABYTES[:-1]}
        spec, smallest = write_spec(folder, 3), tables[MEGABYTES[0]]
        sizes = {str(size): partial(replay, spec, it) for size, it in tables.items()}
        counts = {str(n): partial(replay, write_spec(folder, n), smallest) for n in POLICY_COUNTS}
        by_size, by_count = (
            {int(key): median(times) for key, times in interleaved(title, it).items()}
            for title, it in (("sizes", sizes), ("policies", counts))
        )
    by_size[MEGABYTES[-1]] = whole
    for title, results in (("MB", by_size), (f"Policies, on {MEGABYTES[0]} MB", by_count)):
        seconds = [f"{it:.2f}" for it in results.values()]
        print_table([title, *map(str, results)], [["CPU seconds", *seconds]])
    charts.figure10(by_size, by_count, MEGABYTES[0])
