"""Reading a scenario file."""

from itertools import combinations
from pathlib import Path
from typing import Any

import yaml
from shapely import Polygon

from swarm_tasks.scenario.model import Control, Robot, Scenario


def load_scenario(
    source: str | Path, *, law: str | None = None, robots: int | str | None = None
) -> Scenario:
    """Read a scenario from a path, or a bundled one by its bare name."""
    path = Path(source)
    if not path.is_file():
        path = Path(__file__).parents[2] / "config" / f"{source}.yaml"
    data = yaml.safe_load(path.read_text())
    if "grid" in data:
        rows, columns, cell = (data["grid"][key] for key in ("rows", "columns", "cell"))
        square = ((0, 0), (1, 0), (1, 1), (0, 1))
        shapes = {
            f"r{i + 1}": [((i % columns + x) * cell, (i // columns + y) * cell) for x, y in square]
            for i in range(rows * columns)
        }
    else:
        shapes = {name: region["polygon"] for name, region in data["regions"].items()}
    pairs = [
        (a, b)
        for a, b in combinations(shapes, 2)
        if Polygon(shapes[a]).intersection(Polygon(shapes[b])).length > 0
    ]

    def shares(given: Any) -> tuple[float, ...]:
        listed = [given.get(name, 0) for name in shapes] if isinstance(given, dict) else given
        values = [float(str(value).rstrip("%")) for value in listed]
        return tuple(value / sum(values) for value in values)

    return Scenario(
        robots=int(robots or data["robots"]),
        regions=tuple(shapes),
        edges=tuple(edge for a, b in pairs for edge in ((a, b), (b, a))),
        target=shares(data["target"]),
        initial=shares(data["initial"]) if "initial" in data else None,
        polygons=tuple(tuple((x, y) for x, y in shape) for shape in shapes.values()),
        control=Control(**data.get("control", {}) | ({"law": law} if law else {})),
        robot=Robot(**data.get("robot", {})),
        name=path.stem,
    )
