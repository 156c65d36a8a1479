"""Judges a live swarm by its kinds, its places and its priority. It needs no ROS."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.control.places import Places
from swarm_tasks.control.policy import Policy
from swarm_tasks.drawing.fleet_text import named_kind_counts
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.inputs.values import short_repr, suggestion
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import Duty, Heartbeat


def counts_by_kind(scenario: Scenario, robots: Iterable[Heartbeat]) -> IntArray:
    """Returns the robots that count, with shape (regions, kinds) as in `Scenario.fleet`."""
    counts = np.zeros((len(scenario.regions), len(scenario.fleet)), dtype=np.int64)
    for robot in robots:
        kind = scenario.kind_index.get(robot.kind) if scenario.kinds else 0
        if robot.region in scenario.index and kind is not None:
            counts[scenario.index[robot.region], kind] += 1
    return counts


def fleet_records(policy: Policy | None, robots: Sequence[Heartbeat]) -> dict[str, Any]:
    """Returns the keys of a status that compare the robots with the target.

    "Mixed fleets and priorities" in docs/deployment.md describes them.
    """
    records: dict[str, Any] = {
        "kinds": [],
        "robot_kinds": {robot.name: robot.kind for robot in robots if robot.kind},
        "priority": [],
        **dict.fromkeys(("target", "misplaced", "kind_counts")),
        **dict.fromkeys(("places", "open_places", "unfillable")),
    }
    if policy is None:
        return records
    scenario = policy.scenario
    counts = counts_by_kind(scenario, robots)
    if not (places := policy.stated_places):
        target = policy.target_counts(int(counts.sum()))
        misplaced = int((target - counts[:, 0]).clip(min=0).sum())
        return records | {"target": target.tolist(), "misplaced": misplaced}
    heard = [robot.kind for robot in robots]
    records["kinds"] = [
        {
            "name": kind.name,
            "traits": list(kind.traits),
            "robots": heard.count(kind.name),
            "expected": kind.robots,
        }
        for kind in scenario.kinds
    ]
    records["priority"] = list(scenario.priority)
    return records | _place_records(places, tuple(map(tuple, counts.tolist())))


@lru_cache(maxsize=2)  # the console asks in every frame, and the counts seldom change
def _place_records(places: Places, counts: tuple[tuple[int, ...], ...]) -> dict[str, Any]:
    scenario, staffing = places.scenario, places.staffing(counts)
    unfillable: Sequence[dict[str, int]] = [{}] * len(counts)
    if staffing.on_target:  # where the fleet had a choice, these are the places that it has left
        unfillable = staffing.open_places
    elif (staffing.quotas < staffing.wanted).any():
        unfillable = places.unfillable(np.array(counts))
    return {
        "target": staffing.quotas.tolist(),
        "misplaced": staffing.misplaced,
        "kind_counts": named_kind_counts(scenario, counts),
        "places": [scenario.places_of(*each) for each in enumerate(staffing.wanted.tolist())],
        "open_places": list(staffing.open_places),
        "unfillable": list(unfillable),
    }


def kind_faults(policy: Policy, robot: Heartbeat) -> list[Fault]:
    """Returns one fault if the robot's kind keeps it out of the count, and else none.

    An agent reports an unknown kind itself, unless it is too old or is halted for another cause.
    """
    kinds = policy.scenario.kind_index
    if not kinds or robot.kind in kinds or robot.duty == Duty.WITHDRAWN:
        return []
    if any(fault.code is FaultCode.UNKNOWN_KIND for fault in robot.faults):
        return []
    has_policy = robot.policy == policy.id
    if not (robot.kind or has_policy):
        return [FaultCode.NO_KIND.fault()]
    if not (robot.region or has_policy):  # the policy will tell the agent how its kind is spelled
        return []
    told = f"it is {short_repr(robot.kind)}" if robot.kind else "it was told none"
    return [FaultCode.UNKNOWN_KIND.fault(detail=f"{told}; {suggestion(robot.kind, list(kinds))}")]
