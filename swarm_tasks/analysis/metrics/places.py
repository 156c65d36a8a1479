"""Each region's robots by kind against its places by trait, as the JSON values of summary.json."""

from typing import Any

from swarm_tasks.analysis.run import Run, Stretch
from swarm_tasks.drawing.fleet_text import named_kind_counts


def place_records(run: Run, stretch: Stretch) -> list[dict[str, Any]]:
    """Returns a record for each region at a stretch's end, or none without kinds and priorities.

    The robots count by position.
    """
    if stretch.places is None:
        return []
    scenario = stretch.policy.scenario
    counts = run.kind_counts_by_position[stretch.rows][-1]
    staffing = stretch.places.staffing(counts)
    robots = named_kind_counts(scenario, counts.tolist())
    ranks = {name: rank for rank, name in enumerate(scenario.priority, 1)}
    return [
        {
            "region": name,
            "rank": ranks.get(name),
            "wanted": scenario.places_of(region, int(staffing.wanted[region])),
            "robots": robots[region] if robots else {},
            "open": staffing.open_places[region],
            "rest": name == scenario.rest,
        }
        for region, name in enumerate(scenario.regions)
    ]
