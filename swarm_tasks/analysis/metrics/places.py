"""Each region's robots by kind against its places by trait, as the JSON values of summary.json."""

from typing import Any

from swarm_tasks.analysis.run import Run, Stretch


def place_records(run: Run, stretch: Stretch) -> list[dict[str, Any]]:
    """Returns a record for each region at a stretch's end, or none without kinds and priorities.

    The robots count by position.
    """
    if stretch.places is None:
        return []
    scenario = stretch.policy.scenario
    counts = run.kind_counts_by_position[stretch.rows][-1]
    staffing = stretch.places.staffing(counts)
    ranks = {name: rank for rank, name in enumerate(scenario.priority, 1)}
    return [
        {
            "region": name,
            "rank": ranks.get(name),
            "wanted": scenario.places_of(region, int(staffing.wanted[region])),
            "robots": {
                kind.name: robots
                for kind, robots in zip(scenario.kinds, counts[region].tolist(), strict=False)
                if robots
            },
            "open": staffing.open_places[region],
            "rest": name == scenario.rest,
        }
        for region, name in enumerate(scenario.regions)
    ]
