"""Reading a scenario file into a `Scenario`."""

import os
from dataclasses import replace
from pathlib import Path

from swarm_tasks.errors import InputError, ScenarioError
from swarm_tasks.geometry import polygons
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.values import (
    read_integer,
    read_number,
    read_share,
    strip_quotes,
)
from swarm_tasks.inputs.yaml_document import Entry, read_document
from swarm_tasks.law_table import KINDS_LAW
from swarm_tasks.scenario.bundled import scenario_path
from swarm_tasks.scenario.edges import read_edges
from swarm_tasks.scenario.fleet import Kind
from swarm_tasks.scenario.floor_plan import checked_zones, read_floor_plan
from swarm_tasks.scenario.kinds import read_words
from swarm_tasks.scenario.law_names import read_law
from swarm_tasks.scenario.model import (
    CHARGING_TASK,
    ON_THE_WAY,
    Charging,
    Control,
    Scenario,
    apportion,
)
from swarm_tasks.scenario.places import (
    entry_amounts,
    read_places,
    read_priority,
    read_start,
    require_rest_without_priority,
)
from swarm_tasks.scenario.sections import read_sections, read_settings


def load_scenario(
    source: str | os.PathLike[str], *, law: str | None = None, robots: int | str | None = None
) -> Scenario:
    """Returns the scenario in a file. Raises ScenarioError.

    Args:
        source: a path, or the name of a bundled scenario.
        law: a law to use in place of the file's: a name, or the path of a law file, which is not
            run yet. None or empty text keeps the file's law.
        robots: a swarm size to use in place of the file's. None or empty text keeps the file's
            size. Head counts scale with the size, unless the target has a `rest` region. A larger
            swarm may not fit on the floor, so call `Scenario.require_room` before placing robots.
            A scenario with `kinds` takes no other size.
    """
    try:
        size = read_integer(robots, "robots", 1, limits.ROBOTS) if _is_given(robots) else None
        law = read_law(law, "law") if _is_given(law) else None
        path = scenario_path(source)
        scenario = read_scenario(read_document(path), size)
    except InputError as error:
        raise ScenarioError(str(error)) from None
    return scenario if law is None else scenario.with_law(law)


def _is_given(override: object) -> bool:
    return bool(strip_quotes(override)) if isinstance(override, str) else override is not None


def read_scenario(document: Entry, size: int | None = None) -> Scenario:
    """Returns the scenario in a YAML document. A `size` replaces the file's number of robots."""
    sections = read_sections(document)
    robots = (
        read_integer(*sections["robots"].user_text(), 1, limits.ROBOTS)
        if "robots" in sections
        else 0
    )
    plan = read_floor_plan(document)
    if plan.kinds:
        robots = _size_of_fleet(plan.kinds, sections, robots, size)
    names = plan.names
    if plan.outlines and "grid" not in sections:
        polygons.require_apart(names.regions, plan.outlines, plan.region_labels)
    if len(names.regions) < 2:
        raise plan.regions_entry.error("a scenario needs at least 2 regions")
    checked_zones(plan)  # an unreachable zone is refused even if the file lists edges to it
    edges, edges_origin = read_edges(sections, plan)
    control = read_settings(sections.get("control"), Control())
    if control.get("decide") == ON_THE_WAY and plan.outlines is None:
        raise sections["control"].error(
            f"decide: {ON_THE_WAY} needs regions with polygons, since robots do not travel "
            "without a floor; remove 'decide'"
        )
    initial, charging = sections.get("initial"), sections.get("charging")
    target = sections["target"]
    priority = (
        read_priority(read_words(sections["priority"]), names) if "priority" in sections else ()
    )
    amounts = entry_amounts(target, names)
    places = read_places(amounts, names.regions, robots, target.label, plan.kinds, priority)
    if priority and size and size > robots and not places["rest"]:
        places["fixed"] = tuple(apportion(places["target"], size).tolist())
    if priority:
        require_rest_without_priority(places["rest"], priority, sections["priority"].label)
    default_control = Control(law=KINDS_LAW) if plan.kinds else Control()
    scenario = Scenario(
        robots=size or robots,
        regions=tuple(names.regions),
        edges=edges,
        **places,
        **(read_start(initial, names, robots, plan.kinds) if initial else {}),
        kinds=plan.kinds,
        polygons=plan.outlines,
        control=replace(default_control, **control),
        robot=plan.robot,
        name=Path(document.file).stem,
        edges_origin=edges_origin,
        law_named="law" in control,
        obstacles=plan.obstacles,
        ground=plan.ground,
        charging=_read_charging(charging, names) if charging else None,
    )
    # A larger `size` is not checked here, because some simulations never place robots on the floor.
    checked_size = min(robots, scenario.robots)
    scenario.require_room_for(scenario.target_counts(checked_size), target.label)
    if initial:
        scenario.require_room_for(scenario.initial_counts(checked_size), initial.label)
        scenario.require_room_for_kinds(initial.label)
    return scenario


def _size_of_fleet(
    kinds: tuple[Kind, ...], sections: dict[str, Entry], stated: int, size: int | None
) -> int:
    """Returns the sum of the kinds' robots. A `stated` number or a `size` must agree with it."""
    robots = sum(kind.robots for kind in kinds)
    fleet = f"{robots} robots ({', '.join(f'{kind.robots} {kind.name}' for kind in kinds)})"
    if stated not in (0, robots):
        raise sections["robots"].error(f"it is {stated}, but the kinds have {fleet}; remove it")
    if size not in (None, robots):
        raise sections["kinds"].error(
            f"they have {fleet}, so the swarm cannot be given {size}; change their numbers instead"
        )
    return robots


def _read_charging(entry: Entry, names: RegionNames) -> Charging:
    fields = entry.fields(("region", "below", "until", "wait"), required=["region"])
    region = names.find(*fields.pop("region").user_text())
    if CHARGING_TASK in names.regions and region != CHARGING_TASK:
        raise entry.error(
            f"the name {CHARGING_TASK!r} is reserved for the task of robots that go to charge; "
            "rename that region"
        )
    wait = fields.pop("wait", None)
    levels = {key: read_share(*level.user_text()) for key, level in fields.items()}
    charging = Charging(region, **levels, wait=read_number(*wait.user_text()) if wait else 0.0)
    if wait and charging.wait < 0:
        raise wait.error(f"{wait.text()} is negative")
    if not 0 < charging.below < charging.until:
        raise entry.error(
            f"'below' is {charging.below:.0%}; it must lie between 0% and 'until', "
            f"which is {charging.until:.0%}"
        )
    return charging
