"""Draws the manual's charts, into the folder that `CHARTS` names."""

import os
from collections.abc import Mapping
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .measure import WORK, Spread, progress

FOLDER = Path(os.environ.get("CHARTS") or WORK)
BLUE, RED = "#4878a8", "#b03030"
matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "interlock", "font.size": 9})


def bars(axes: Axes, values: Mapping[str, Spread], unit: str) -> None:
    """Each is a median, with a line from the least round to the greatest."""
    for place, (median, least, most) in enumerate(values.values()):
        axes.barh(place, median, height=0.6, color=BLUE)
        axes.plot([least, most], [place, place], color="black", linewidth=1)
        axes.annotate(f"{median:.2f}", (1, place), xycoords=("axes fraction", "data"), va="center")
    axes.set_yticks(range(len(values)), list(values))
    axes.invert_yaxis()
    axes.set_xlabel(unit)
    axes.spines[["top", "right"]].set_visible(False)


def mark(axes: Axes, names: list[str], marks: Mapping[str, float], label: str) -> None:
    places = [names.index(name) for name in marks]
    axes.scatter(list(marks.values()), places, marker="D", color=RED, zorder=3, label=label)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False)


def save(figure: Figure, name: str) -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    figure.savefig(FOLDER / name, metadata={"Date": None, "Creator": None})
    progress(f"the chart is in {FOLDER / name}")


def against_targets(
    name: str, values: Mapping[str, Spread], marks: Mapping[str, float], words: tuple[str, str]
) -> None:
    figure = Figure(figsize=(7, 2.2), layout="constrained")
    axes = figure.subplots()
    bars(axes, values, words[0])
    mark(axes, list(values), marks, words[1])
    save(figure, name)


def engine(values: Mapping[str, Spread], least: Mapping[str, float]) -> None:
    against_targets("engine.svg", values, least, ("times as fast as RTLola", "must reach"))


def proxy(results: Mapping[str, tuple[Spread, float]]) -> None:
    values = {name: it[0] for name, it in results.items()}
    most = {name: it[1] for name, it in results.items()}
    against_targets("proxy.svg", values, most, ("times the baseline; less is better", "at most"))


def figure6(
    factors: Mapping[str, Spread], paper: Mapping[str, float], monitors: Mapping[str, float]
) -> None:
    figure = Figure(figsize=(7, 5.2), layout="constrained")
    calls, rules = figure.subplots(2, height_ratios=[len(factors), len(monitors)])
    bars(calls, factors, "time of a call, over that with no monitoring")
    mark(calls, list(factors), paper, "the paper's factor")
    bars(rules, {name: Spread(it, it, it) for name, it in monitors.items()}, "µs per call")
    save(figure, "figure6.svg")


def figure10(by_size: Mapping[int, float], by_count: Mapping[int, float], size: int) -> None:
    figure = Figure(figsize=(7, 2.6), layout="constrained")
    labels = ["MB of readings, against three policies", f"policies, on {size} MB"]
    for axes, values, label in zip(figure.subplots(1, 2), (by_size, by_count), labels, strict=True):
        axes.plot(list(values), list(values.values()), marker="o", color=BLUE)
        axes.set(xlabel=label, ylabel="CPU seconds", xticks=list(values), xlim=0, ylim=0)
        axes.spines[["top", "right"]].set_visible(False)
    save(figure, "figure10.svg")
