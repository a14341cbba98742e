"""Draws all sweeps of one stream as one small picture."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path

from harness import Result
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter
from PIL import Image
from sweeps import ENGINES, KNOBS, Sweeps

TIME = "µs an update"
AXIS_NAMES = {
    "selectivity": "share of patterns satisfied",
    "count": "patterns",
    "length": "edges a pattern",
    "overlap": "share of patterns overlapping",
}
# A colour for each algorithm, told apart also without colour vision; caching is a solid line.
COLOURS = {"graphsub": "#000000", "tric": "#0072b2", "inc": "#009e73", "inv": "#d55e00"}
MARKERS = {"graphsub": "o", "tric": "s", "inc": "^", "inv": "D"}


def draw_line(axes: Axes, engine: str, points: Sequence[tuple[float, float, bool]]) -> Line2D:
    """Each point is x, y and whether the run stopped early, which shows as a hollow marker."""
    family = engine.rstrip("+")
    colour, marker = COLOURS[family], MARKERS[family]
    dashes = "--" if f"{engine}+" in ENGINES else "-"
    xs, ys, _ = zip(*points, strict=True)
    (line,) = axes.plot(xs, ys, color=colour, linestyle=dashes, marker=marker, markersize=4)
    for x, y, stopped in points:
        if stopped:
            axes.plot(x, y, color=colour, marker=marker, markersize=7, markerfacecolor="white")
    return line


def draw_knob(axes: Axes, sweeps: Sweeps, knob: str, y: Callable[[Result], float]) -> None:
    for engine in ENGINES:
        results = zip(KNOBS[knob], (point[engine] for point in sweeps.along(knob)), strict=True)
        draw_line(axes, engine, [(x, y(r), "stopped" in r) for x, r in results])
    axes.set(xlabel=AXIS_NAMES[knob], xticks=KNOBS[knob])


def draw_growth(axes: Axes, sweeps: Sweeps, y: Callable[[Result], float]) -> list[Line2D]:
    lines = []
    for engine, result in sweeps.point().items():
        steps = [*result.samples, result]
        lines.append(draw_line(axes, engine, [(r["updates"], y(r), "stopped" in r) for r in steps]))
    axes.set(xlabel="edges so far")
    return lines


def draw(sweeps: Sweeps, path: Path) -> None:
    picture = Figure(figsize=(13, 6.4), layout="constrained")
    picture.suptitle(f"{sweeps.stream.stem}, up to {sweeps.edges:,} edges; lower is better")
    size, *knobs, indexing, memory, key = (picture.add_subplot(2, 4, i + 1) for i in range(8))

    lines = draw_growth(size, sweeps, lambda result: result.micros)
    for axes, knob in zip(knobs, KNOBS, strict=True):
        draw_knob(axes, sweeps, knob, lambda result: result.micros)
    draw_knob(indexing, sweeps, "count", lambda result: 1000 * result.time("subscribe"))
    draw_growth(memory, sweeps, lambda result: max(0.1, float(result["growth_mb"])))
    units = {indexing: "ms to index the patterns", memory: "MB"}
    for axes in (size, *knobs, indexing, memory):
        axes.set(ylabel=units.get(axes, TIME), yscale="log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.grid(color="#e5e5e5")

    hollow = Line2D([], [], color="grey", linestyle="", marker="o", markerfacecolor="white")
    names = [*ENGINES, "stopped by its budget"]
    key.legend([*lines, hollow], names, loc="center", frameon=False, handlelength=4)
    key.set_axis_off()

    full_colour = io.BytesIO()
    picture.savefig(full_colour, format="png", dpi=90)
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.open(full_colour).convert("RGB").quantize(64).save(path, optimize=True)
