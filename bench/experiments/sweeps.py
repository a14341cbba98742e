"""The paper's experiments (section 6): one knob varies at a time, around its base setting."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from statistics import geometric_mean

from harness import BASELINES, PRODUCT, Bench, Result
from tables import Row, Table, figure

ENGINES = (PRODUCT, *BASELINES)
BASE = {"selectivity": 0.25, "count": 5000, "length": 5, "overlap": 0.35}
KNOBS: dict[str, tuple[float, ...]] = {
    "selectivity": (0.1, 0.15, 0.2, 0.25, 0.3),
    "count": (1000, 3000, 5000),
    "length": (3, 5, 7, 9),
    "overlap": (0.25, 0.35, 0.45, 0.55, 0.65),
}
TABLE = Table("sweeps", ("Stream", "Sweep", *(f"`{name}`" for name in BASELINES)), key_cells=2)

Point = dict[str, Result]  # By engine.


@dataclass
class Sweeps:
    """Every engine on the first `edges` updates of one stream."""

    bench: Bench
    stream: Path
    edges: int
    points: dict[tuple[tuple[str, float], ...], Point] = field(default_factory=dict)

    def point(self, **changed: float) -> Point:
        """A baseline's result also has `ratio`: its time over the product's, on its prefix."""
        knobs = BASE | changed
        key = tuple(knobs.items())
        if key not in self.points:
            workload = self.bench.draw(self.stream, limit=self.edges, **knobs)
            point = {
                engine: self.bench.run(
                    workload, engine, limit=self.edges, sample_every=max(1, self.edges // 20)
                )
                for engine in ENGINES
            }
            for engine in BASELINES:
                result = point[engine]
                result["ratio"] = result.time() / self.bench.same_prefix(workload, result).time()
            self.points[key] = point
        return self.points[key]

    def along(self, knob: str) -> list[Point]:
        return [self.point(**{knob: value}) for value in KNOBS[knob]]

    def rows(self) -> Iterator[Row]:
        """Geometric means of each baseline's ratio; a star if it stopped early in any run."""
        for name in ("base", *KNOBS):
            points = [self.point()] if name == "base" else self.along(name)
            cells = [
                figure(geometric_mean(point[engine]["ratio"] for point in points))
                + ("\\*" if any("stopped" in point[engine] for point in points) else "")
                for engine in BASELINES
            ]
            yield f"`{self.stream.stem}`", name, *cells
