"""The conformance paper's study of the morphology discriminators, on MIT-BIH's surface ECG."""

import importlib
import json
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from . import charts
from .measure import INTERLOCK, ROOT, print_table, progress, require, timed

DATA = ROOT.parent / "shared/data/mitdb"
ERRORS = [0, 5, 8]
# In the order of the paper's Table I, with each one's flags, colour and dashes.
METHODS = {
    "Conformance, Wavelet sensing": ("--sensing wavelet", charts.BLUE, "-"),
    "Conformance, VTC sensing": ("--sensing vtc", charts.BLUE, "--"),
    "VTC": ("--method vtc", charts.RED, "-"),
    "Wavelet": ("--method wavelet", "#c89020", "-"),
}
VARIANTS = {
    "Conformance, tau 8 ms": "--tau 8ms",
    "Conformance, tau 40 ms": "--tau 40ms",
    "VTC, realigned": "--method vtc --realign 5",
    "Wavelet, realigned": "--method wavelet --realign 5",
}
VENTRICULAR, SUPRAVENTRICULAR, NORMAL = "VE", "NLRAaJSej", "NLR"
TACHYCARDIAS = {True: ["(VT"], False: ["(SVTA", "(AFIB", "(AFL"]}
# Of the normal beats in a row from which a template is learnt.
NORMAL_RUN = 50
# Of each kind of beat, for a patient to count in Table I.
FEWEST_BEATS = 20
MATCH_MS = 150
LEAST_SENSITIVITY = 0.95

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Patient(NamedTuple):
    record: Path
    normal_from: float
    times: Floats
    is_ventricular: Flags
    in_tachycardia: Flags


class Beats(NamedTuple):
    """The labelled beats that were sensed."""

    distances: Floats
    is_called_ventricular: Flags
    is_ventricular: Flags
    in_tachycardia: Flags

    def tachycardias(self) -> "Beats":
        kept = self.in_tachycardia
        calls, truths = self.is_called_ventricular[kept], self.is_ventricular[kept]
        return Beats(self.distances[kept], calls, truths, kept[kept])

    def curve(self) -> tuple[Floats, Floats]:
        """Specificity and sensitivity, as the threshold rises."""
        thresholds = np.concatenate([[-1], np.unique(self.distances)])
        others, ventricular = (np.sort(self.distances[self.is_ventricular == it]) for it in (0, 1))
        specificity = np.searchsorted(others, thresholds, side="right") / len(others)
        missed = np.searchsorted(ventricular, thresholds, side="right") / len(ventricular)
        return specificity, 1 - missed

    def area(self) -> float:
        specificity, sensitivity = self.curve()
        return float(np.trapezoid(sensitivity, specificity))

    def best_specificity(self) -> float:
        specificity, sensitivity = self.curve()
        return float(specificity[sensitivity >= LEAST_SENSITIVITY].max())

    def at_usual_threshold(self) -> str:
        is_right = self.is_called_ventricular == self.is_ventricular
        shares = (is_right[self.is_ventricular == it].mean() for it in (1, 0))
        return " / ".join(f"{100 * it:.0f}" for it in shares)


# By the method's name and the sensing error, and then by the record's name.
Results = Mapping[tuple[str, int], Mapping[str, Beats]]


def read_patient(record: Path) -> Patient | None:
    """Nothing for one with a pacemaker, or with no run of normal beats."""
    labels = importlib.import_module("wfdb").rdann(str(record), "atr")
    beats, rhythm, run, normal_from = [], "", [], None
    for sample, symbol, note in zip(labels.sample, labels.symbol, labels.aux_note, strict=True):
        millis, is_ventricular = 1000 * sample / labels.fs, symbol in VENTRICULAR
        if symbol == "+":
            rhythm = note.rstrip("\0")
        elif symbol in VENTRICULAR + SUPRAVENTRICULAR:
            beats.append((millis, is_ventricular, rhythm in TACHYCARDIAS[is_ventricular]))
            run.append(millis)
            if symbol not in NORMAL:
                run.clear()
            elif len(run) == NORMAL_RUN and normal_from is None:
                normal_from = run[0]
    if "/" in labels.symbol or normal_from is None:
        return None
    times, kinds, tachycardias = (np.array(it) for it in zip(*beats, strict=True))
    return Patient(record, normal_from, times, kinds, tachycardias)


def classify(patient: Patient, flags: str, error: int) -> Beats:
    flags += f" --sensing-error {error} --normal-from {patient.normal_from:.0f}ms"
    ran = timed(INTERLOCK, "discriminate", patient.record, *flags.split())
    require(ran.code == 0, f"{patient.record.name} was not classified: {ran.errors}")
    lines = json.loads(f"[{','.join(ran.output.splitlines())}]")
    times = np.array([it["time"] for it in lines])
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, patient.times)
    is_sensed = abs(times[nearest] - patient.times) <= MATCH_MS
    found = [lines[it]["events"]["beat"] for it in nearest[is_sensed]]
    distances, calls = (np.array([it[key] for it in found]) for key in ("distance", "ventricular"))
    truths, tachycardias = patient.is_ventricular[is_sensed], patient.in_tachycardia[is_sensed]
    return Beats(distances, calls, truths, tachycardias)


def pooled(patients: Iterable[Beats]) -> Beats:
    return Beats(*(np.concatenate(it) for it in zip(*patients, strict=True)))


def thinned(specificity: Floats, sensitivity: Floats) -> tuple[Floats, Floats]:
    """A point for each beat would make a large file."""
    _, kept = np.unique(np.round((specificity - sensitivity) * 100), return_index=True)
    kept = np.append(kept, -1)
    return specificity[kept], sensitivity[kept]


def draw(results: Results) -> None:
    figure = Figure(figsize=(7.5, 5.4), layout="constrained")
    panels = figure.subplots(2, len(ERRORS), sharex=True, sharey=True)
    for error, column in zip(ERRORS, panels.T, strict=True):
        column[0].set_title(f"sensing error of {error} %")
        column[1].set_xlabel("specificity")
        for name, (_, colour, dashes) in METHODS.items():
            beats = pooled(results[name, error].values())
            for axes, chosen in zip(column, (beats.tachycardias(), beats), strict=True):
                axes.plot(
                    *thinned(*chosen.curve()), dashes, color=colour, linewidth=1.3, label=name
                )
                axes.spines[["top", "right"]].set_visible(False)
    panels[0, 0].set_ylabel("sensitivity, in tachycardias")
    panels[1, 0].set_ylabel("sensitivity, over all beats")
    entries = panels[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=len(METHODS), frameon=False)
    charts.save(figure, "discriminators.svg")


def print_areas(results: Results) -> None:
    rows = []
    for name in [*METHODS, *VARIANTS]:
        every = [pooled(results[name, error].values()) for error in ERRORS]
        areas = [f"{it.area():.2f}" for it in [*map(Beats.tachycardias, every), *every]]
        rows.append([name, *areas, every[0].at_usual_threshold()])
    head = [f"{kind}, {error} %" for kind in ("Tachycardias", "All") for error in ERRORS]
    print("Areas under the curves, and sensitivity / specificity at the usual threshold:\n")
    print_table(["Method", *head, "All, 0 %, usual threshold"], rows)


def print_patients(results: Results, names: Collection[str]) -> None:
    wins, details = [], {name: [name] for name in names}
    for error in ERRORS:
        counts = np.zeros(len(METHODS), dtype=int)
        for name in names:
            scores = np.array([results[it, error][name].best_specificity() for it in METHODS])
            counts += scores == scores.max()
            details[name].append(" / ".join(f"{100 * it:.1f}" for it in scores))
        wins.append([f"{error} %", *counts])
    print(f"Table I. Of {len(names)} patients, those for whom a method is best or tied:\n")
    print_table(["Sensing error", *METHODS], wins)
    print(f"The specificities in that order, at a sensitivity of {LEAST_SENSITIVITY:.0%}:\n")
    print_table(["Record", *(f"{it} %" for it in ERRORS)], list(details.values()))


def run() -> None:
    records = sorted(it.with_suffix("") for it in DATA.glob("*.atr"))
    if not records:
        print(f"skipped, since {DATA} has no records\n")
        return
    patients = [it for it in map(read_patient, records) if it]
    results: dict[tuple[str, int], dict[str, Beats]] = {}
    for name, flags in ({name: it[0] for name, it in METHODS.items()} | VARIANTS).items():
        progress(name)
        for error in ERRORS:
            results[name, error] = {it.record.name: classify(it, flags, error) for it in patients}
    sensed = next(iter(results.values()))
    beats, labelled = pooled(sensed.values()), sum(len(it.times) for it in patients)
    print(
        f"{len(patients)} patients, of whose {labelled} beats {len(beats.distances)} were sensed."
    )
    for title, chosen in (("All beats", beats), ("In tachycardias", beats.tachycardias())):
        others, ventricular = np.bincount(chosen.is_ventricular)
        print(f"{title}: {ventricular} ventricular and {others} supraventricular.")
    print("Surface ECG of the MIT-BIH Arrhythmia Database (Moody and Mark, 2001; PhysioNet).\n")
    print_areas(results)
    counts = {name: np.bincount(it.is_ventricular, minlength=2) for name, it in sensed.items()}
    print_patients(results, [name for name, it in counts.items() if it.min() >= FEWEST_BEATS])
    draw(results)
