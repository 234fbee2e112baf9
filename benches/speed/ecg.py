"""`interlock ecg` on MIT-BIH and LUDB: its accuracy, and its speed beside sleepecg's detector."""

import json
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import sleepecg  # type: ignore[import-not-found, import-untyped, unused-ignore]
import wfdb  # type: ignore[import-not-found, import-untyped, unused-ignore]

from .measure import INTERLOCK, ROOT, interleaved, print_table, ratio, require, target, timed

DATA = ROOT.parent / "shared/data"
WINDOW_MS = 150
BEATS = set("NLRBAaJSVrFejnE/fQ?")
# Fusions of a paced and an intrinsic beat, and beats that could not be classified, are neither.
NEITHER = set("fQ")
# The detector's constants were chosen without these, and without every third LUDB record.
HELD_OUT = {101, 109, 114, 119, 124, 205, 215, 223}

Label = tuple[float, str]
Wave = tuple[float, bool]


class Figure(NamedTuple):
    title: str
    # The counts that make up its numerator, and the rest of its denominator.
    good: Sequence[str]
    bad: Sequence[str]
    least: float

    def of(self, counts: Counter[str]) -> float | None:
        good, bad = (sum(counts[it] for it in names) for names in (self.good, self.bad))
        return 100 * good / (good + bad) if good + bad else None


FIGURES = [
    Figure("R waves, sensitivity", ["r found"], ["r missed"], 99.7),
    Figure("R waves, precision", ["r found"], ["r invented"], 99.7),
    Figure("P waves, F1", ["p found", "p found"], ["p missed", "p invented"], 95),
    Figure("Paced beats called paced", ["paced right"], ["paced wrong"], 95),
    Figure("Intrinsic beats called intrinsic", ["intrinsic right"], ["intrinsic wrong"], 95),
]


def records(name: str) -> list[Path]:
    return [it.with_suffix("") for it in sorted((DATA / name).glob("*.hea"))]


def labels_of(record: Path, extension: str) -> list[Label]:
    read, rate = wfdb.rdann(str(record), extension), wfdb.rdheader(str(record)).fs
    return [(1000 * at / rate, it) for at, it in zip(read.sample, read.symbol, strict=True)]


def waves_of(record: Path, lead: int, event: str) -> list[Wave]:
    ran = timed(INTERLOCK, "ecg", record, "--lead", str(lead))
    require(ran.code == 0, f"{record.name} has failed: {ran.errors}")
    lines = (json.loads(it) for it in ran.output.splitlines() if event in it)
    return [(it["time"], it["events"][event]["paced"]) for it in lines]


def match(prefix: str, labels: Sequence[Label], waves: Sequence[Wave]) -> Iterator[str]:
    """One to one, in time order. Yields what there is to count."""
    index = 0
    for millis, symbol in labels:
        while index < len(waves) and waves[index][0] < millis - WINDOW_MS:
            index += 1
            yield f"{prefix} invented"
        if index == len(waves) or waves[index][0] > millis + WINDOW_MS:
            yield f"{prefix} missed"
            continue
        yield f"{prefix} found"
        if symbol in BEATS - NEITHER:
            verdict = "right" if waves[index][1] == (symbol == "/") else "wrong"
            yield f"{'paced' if symbol == '/' else 'intrinsic'} {verdict}"
        index += 1
    yield from [f"{prefix} invented"] * (len(waves) - index)


def score_beats(record: Path, waves: Sequence[Wave]) -> Counter[str]:
    """Ventricular flutter, between `[` and `]`, has no labelled beats and is left out."""
    labels = labels_of(record, "atr")
    starts, ends = ([at for at, symbol in labels if symbol == it] for it in "[]")
    flutter = list(zip(starts, ends, strict=True))

    def counts(millis: float) -> bool:
        return not any(start < millis < end for start, end in flutter)

    beats = [it for it in labels if it[1] in BEATS and counts(it[0])]
    return Counter(match("r", beats, [it for it in waves if counts(it[0])]))


def score_p_waves(record: Path) -> Counter[str]:
    """The beats at both ends of a record have no labels."""
    labels = labels_of(record, "ii")
    waves = [it for it in waves_of(record, 1, "p_wave") if labels[0][0] <= it[0] <= labels[-1][0]]
    return Counter(match("p", [it for it in labels if it[1] == "p"], waves))


def print_accuracy(signals: dict[Path, tuple[Any, float]]) -> None:
    tuned, held, peer = Counter[str](), Counter[str](), Counter[str]()
    for record, (signal, rate) in signals.items():
        counts = score_beats(record, waves_of(record, 0, "r_wave"))
        (held if int(record.name) in HELD_OUT else tuned).update(counts)
        beats = [(1000 * it / rate, False) for it in sleepecg.detect_heartbeats(signal, rate)]
        peer.update({key: n for key, n in score_beats(record, beats).items() if key[:2] == "r "})
    for record in records("ludb"):
        (held if int(record.name) % 6 == 5 else tuned).update(score_p_waves(record))
    rows = []
    for figure in FIGURES:
        values = [figure.of(it) for it in (peer, tuned, held, tuned + held)]
        verdict = target(figure.title, values[-1] or 0, figure.least, at_least=True)
        rows.append([figure.title, *("" if it is None else f"{it:.2f}" for it in values), verdict])
    print_table(["Per cent", "sleepecg", "Tuned on", "Held out", "All", "At least"], rows)


def print_speed(signals: dict[Path, tuple[Any, float]]) -> None:
    def ours() -> float:
        return sum(timed(INTERLOCK, "ecg", it).cpu_seconds for it in signals)

    def theirs() -> float:
        start = time.process_time()
        for signal, rate in signals.values():
            sleepecg.detect_heartbeats(signal, rate)
        return time.process_time() - start

    times = interleaved("ecg", {"us": ours, "sleepecg": theirs})
    millions = sum(len(signal) for signal, _ in signals.values()) / 1e6
    factor = ratio(times["us"], times["sleepecg"])
    speeds = [f"{millions / median(times[it]):.0f}" for it in ("sleepecg", "us")]
    print_table(
        ["", "sleepecg's detector", "The whole command", "Ratio of CPU times", "At most"],
        [["Million samples a second", *speeds, factor, target("ecg", factor.median, 1)]],
    )


def run() -> None:
    if not records("mitdb") or not records("ludb"):
        print(f"Skipped, since {DATA} lacks mitdb or ludb.\n")
        return
    print("MIT-BIH (Moody and Mark) and LUDB (Kalyakulina et al.), from PhysioNet:\n")
    read = {it: wfdb.rdrecord(str(it), channels=[0]) for it in records("mitdb")}
    signals = {path: (it.p_signal[:, 0].copy(), float(it.fs)) for path, it in read.items()}
    print_accuracy(signals)
    print_speed(signals)
