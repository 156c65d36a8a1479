"""Unusual scenarios as dictionaries, and a helper that writes one to a file."""

import yaml

#: A floor that is far from the origin and not convex, with names that other programs must escape.
AWKWARD = {
    "robots": 4,
    "regions": {
        "<%= 1 %> & <b>": {
            "polygon": [[500, -20], [530, -20], [530, -10], [510, -10], [510, 0], [500, 0]]
        },
        "Küche 007": {"polygon": [[510, -10], [530, -10], [530, 0], [510, 0]]},
    },
    "initial": [3, 1],
    "target": [1, 3],
    "robot": {"radius": 0.4, "max_speed": 2.0, "max_turn": 1.5},
}
#: A scenario whose regions have no polygons.
PLACELESS = {"robots": 6, "regions": ["no", "007"], "edges": [["no", "007"]], "target": [2, 4]}


def scenario_file(folder, description):
    """Writes the scenario `description` to floor.yaml in `folder`, and returns that path."""
    path = folder / "floor.yaml"
    path.write_text(yaml.safe_dump(description, sort_keys=False), encoding="utf-8")
    return str(path)
