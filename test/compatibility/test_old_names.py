"""Released modules, names, methods and attributes keep working under their old names."""

import inspect
import pkgutil
import re
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import yaml

import swarm_tasks as st
from swarm_tasks.compatibility.import_hook import read_table
from swarm_tasks.robot.datatypes import Pose

RELEASED = yaml.safe_load(Path(__file__).with_name("released_names.yaml").read_text("utf-8"))
RENAMED_MEMBERS = read_table("renamed_members.txt")


def import_or_skip(module):
    """Skips the test if the module needs a part of ROS that is not installed."""
    try:
        return import_module(module)
    except ImportError as error:
        if error.name.partition(".")[0] == "swarm_tasks":
            raise
        pytest.skip(f"{error.name} is not installed")


@pytest.mark.parametrize("module", RELEASED)
def test_every_released_name_is_importable_from_its_released_module(module):
    import_or_skip(module)
    try:
        for name in RELEASED[module]:
            pkgutil.resolve_name(f"{module}:{name}")
    except ImportError as error:
        import_or_skip(error.name)
        raise


def test_a_star_import_from_an_old_module_gives_the_old_names():
    names = {}
    exec("from swarm_tasks.robot.helm import *", names)
    assert names["Helm"].__name__ == "StopLatch"


@pytest.mark.parametrize("module", ["swarm_tasks.robot.helm", "swarm_tasks.robot.agent"])
def test_a_name_that_never_existed_is_an_attribute_error(module):
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = import_module(module).no_such_name


def test_an_old_fault_constant_is_the_start_of_that_faults_message():
    from swarm_tasks.robot.senses import Senses
    from swarm_tasks.robot.state import STALE_POSE

    sensors = Senses()
    sensors.hear_pose(0.0, Pose(0, 0, 0))
    assert sensors.fault(60.0).startswith(STALE_POSE)


def test_an_old_member_reads_and_writes_the_part_that_now_owns_it():
    from swarm_tasks.robot.senses import Senses

    sensors = Senses(timeout=2.0)
    assert sensors.timeout == 2.0
    sensors.timeout = 5.0
    assert sensors.pose_source.timeout == 5.0


def test_an_old_class_method_can_be_called_on_its_class():
    from swarm_tasks.robot.range_scan import ScanGeometry

    assert ScanGeometry.all_round(90, 4.0) == ScanGeometry.full_circle(90, 4.0)


def test_a_program_with_the_old_floor_and_pilot_plans_a_trip():
    from swarm_tasks.robot.body import Surroundings
    from swarm_tasks.robot.floor import Floor
    from swarm_tasks.robot.pilot import Pilot

    scenario = st.load_scenario("lab")
    floor = Floor(scenario)
    source, destination = int(scenario.sources[0]), int(scenario.destinations[0])
    start = floor.middle(source)
    pose = Pose(start.real, start.imag, 0)
    pilot = Pilot(scenario, np.random.default_rng(0))
    pilot.go(pose, source, destination, Surroundings(np.empty(0, complex), np.empty(0, complex)))
    assert floor.spacing.pitch > 2 * scenario.robot.radius
    assert floor.nearest(pilot.goal.x, pilot.goal.y) == destination
    assert not pilot.arrived(pose, True)


def related_classes(cls):
    """Returns the package's classes that `cls` inherits from, or that inherit from it."""
    found = [*cls.__mro__]
    pending = cls.__subclasses__()
    while pending:
        found.append(pending.pop())
        pending += found[-1].__subclasses__()
    return [each for each in found if each.__module__.startswith("swarm_tasks.")]


@cache
def source_of(cls):
    """Returns the source of a class. It is cached, because finding it parses the whole module."""
    return inspect.getsource(cls)


def defines(cls, name):
    """Returns whether the source of a class defines a method, a field or an attribute."""
    member = rf"^    (def )?{name}( =|:|\()|\bself\.{name}\b"
    return bool(re.search(member, source_of(cls), re.MULTILINE))


@pytest.mark.parametrize("owner", sorted({old.rpartition(".")[0] for old in RENAMED_MEMBERS}))
def test_each_renamed_member_exists_and_its_old_name_is_not_used_again(owner):
    """An alias would silently redirect a new member that took an old name."""
    import_or_skip("swarm_tasks." + owner.partition(":")[0])
    classes = related_classes(pkgutil.resolve_name(f"swarm_tasks.{owner}"))
    for location, new_path in RENAMED_MEMBERS.items():
        if location.startswith(f"{owner}."):
            old_name = location.rpartition(".")[2]
            assert any(defines(cls, new_path.split(".")[0]) for cls in classes), new_path
            assert not any(defines(cls, old_name) for cls in classes), old_name
