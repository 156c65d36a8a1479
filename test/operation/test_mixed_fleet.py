"""Operating a fleet with kinds or priorities, with the nodes' real code on a simulated network."""

import json
from dataclasses import replace

import pytest
from support.operated import Operated
from support.unreliable import Unreliable

from swarm_tasks.design import design_policy
from swarm_tasks.drawing.fleet_text import robot_kind_lines, staffing_lines
from swarm_tasks.errors import InputError
from swarm_tasks.operation.closure_checks import closure_consequences, read_area
from swarm_tasks.operation.doctor import check_target
from swarm_tasks.operation.local_station import LocalStation
from swarm_tasks.operation.observer import Observer
from swarm_tasks.operation.operator import Operator
from swarm_tasks.operation.order_report import give_order
from swarm_tasks.operation.retarget_request import RetargetRequest
from swarm_tasks.operation.waiting import BackgroundCommand
from swarm_tasks.scenario import load_scenario, retargeted
from swarm_tasks.topics import NO_CLOSURES, Heartbeat, Orders, Sender

ROOMS = {
    "regions": ["a", "b", "c"],
    "edges": [["a", "b"], ["b", "c"]],
    "control": {"law": "relay", "max_rate": 1},
}
MIXED = ROOMS | {
    "kinds": {"plain": {"robots": 2}, "scout": {"robots": 1, "traits": ["camera"]}},
    "target": {"a": "rest", "b": 1, "c": {"camera": 1}},
    "priority": ["c"],
}
KINDS = {"tb0": "plain", "tb1": "plain", "tb2": "scout"}


@pytest.fixture
def policy_of(tmp_path):
    def design(description):
        (path := tmp_path / "rooms.yaml").write_text(json.dumps(description))
        return design_policy(load_scenario(path), search=False)

    return design


class Fleet(Operated):
    """A running swarm of three robots, with an operator who watches it."""

    def __init__(self, folder, policy):
        super().__init__(folder, robots=3)
        self.policy = policy
        for name, kind in KINDS.items():
            self.agent(name, kind=kind if policy.scenario.kinds else "")
        self.counter()
        self.design(autostart=True)
        self.runtime = self.launch().runtime
        self.watcher = Observer(self.runtime)
        self.running().settle()

    def settle(self):
        assert self.run(60, self.watcher.at_rest)
        return {name: self.parts[name].region for name in self.names if name in self.nodes}

    def retarget(self, text):
        """Gives the order as the verb does, and returns its report."""
        station, reports = LocalStation(self.watcher, self.parts["design"]), []

        def order():
            operator = Operator(self.runtime, self.watcher, station)
            reports.append((yield from give_order(operator, "retarget", text.split())))

        command = BackgroundCommand(order())
        assert self.run(20, lambda: command.poll(self.now))
        assert reports[0].confirmation.complete
        return reports[0]


@pytest.fixture
def fleet(tmp_path, policy_of):
    return Fleet(tmp_path, policy_of(MIXED))


def test_a_retarget_by_trait_keeps_the_priority_and_warns_of_places_that_stay_open(fleet):
    assert not fleet.retarget("a=camera:1,any:1 b=rest").warning_lines()
    assert fleet.settle()["tb2"] == "a"
    report = fleet.retarget("a=camera:1 b=rest c=camera:1")
    assert report.warning_lines() == [
        "warning: the fleet cannot fill every place, and leaves open camera:1 in a"
    ]
    assert not report.fault_lines()
    assert fleet.settle() == {"tb0": "b", "tb1": "b", "tb2": "c"}
    fleet.retarget("--priority a")
    assert fleet.settle()["tb2"] == "a"
    fleet.retarget("--priority")
    status = fleet.watcher.status()
    assert (status["priority"], status["places"]) == ([], [{"camera": 1}, {}, {"camera": 1}])


def test_a_retarget_starts_from_the_kinds_that_are_left(fleet):
    fleet.end("tb2")
    fleet.run(10)
    assert "leaves open camera:1 in b" in fleet.retarget("a=1 b=camera:1").warning_lines()[0]
    assert [kind.robots for kind in fleet.watcher.policy.scenario.kinds] == [2, 0]


def test_a_priority_alone_keeps_the_places_of_a_fleet_that_has_shrunk(tmp_path, policy_of):
    fleet = Fleet(tmp_path, policy_of(ROOMS | {"robots": 3, "target": {"b": 1, "c": 2}}))
    fleet.end("tb2")
    fleet.run(10)
    fleet.retarget("--priority c")
    assert fleet.settle() == {"tb0": "c", "tb1": "c"}
    assert fleet.watcher.status()["unfillable"] == [{}, {"any": 1}, {}]
    fleet.retarget("--priority")
    assert sorted(fleet.settle().values()) == ["b", "c"]
    assert fleet.watcher.policy.id == fleet.policy.id


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--priority d", "unknown region 'd'"),
        ("--priority b,c b", "'b' is repeated"),
        ("--priority a", "'a' takes the robots that are left over"),
        ("--priority b c=3", "put the target 'c=3' before --priority"),
        ("b=fork:1 a=rest", "no kind has the trait 'fork'"),
    ],
)
def test_an_invalid_request_names_its_cause(policy_of, words, message):
    request = RetargetRequest.from_words(words.split())
    with pytest.raises(InputError, match=message):
        request.applied_to(policy_of(MIXED).scenario, [[2, 1], [0, 0], [0, 0]])


@pytest.mark.parametrize("target", [[], ["a=3"], ["1", "1", "1"], ["a=rest", "b=1"]])
@pytest.mark.parametrize("priority", [[], ["b"]])
def test_a_design_node_that_takes_all_words_for_the_target_refuses_a_priority(
    policy_of, target, priority
):
    scenario = policy_of(ROOMS | {"robots": 3, "target": {"a": 3}}).scenario
    with pytest.raises(InputError):
        retargeted(scenario, RetargetRequest(target, priority).words(), [3, 0, 0])


def test_places_and_priority_survive_an_edit_unless_it_changes_the_kinds(fleet, policy_of):
    fleet.retarget("a=camera:1 b=rest --priority a")
    plain, scout = MIXED["kinds"].values()
    faster = {"kinds": {"scout": scout | {"max_speed": 0.4}, "plain": plain}}
    fleet.design(policy=policy_of(MIXED | faster))
    fleet.run(8)
    status = fleet.watcher.status()
    assert (status["places"], status["priority"]) == ([{"camera": 1}, {}, {}], ["a"])
    assert fleet.watcher.policy.scenario.bodies["scout"].max_speed == 0.4
    assert fleet.parts["design"].start()
    assert fleet.settle()["tb2"] == "a"
    renamed = {"kinds": {"basic": plain, "scout": scout}}
    fleet.design(policy=policy_of(MIXED | renamed))
    fleet.run(8)
    assert any("has other kinds now" in warning for warning in fleet.watcher.warnings)


def watching(policy, *robots, closures=NO_CLOSURES):
    """Returns an observer that has discovered these robots, each as (kind, region) or whole."""
    world = Unreliable()
    observer, others = Observer(world.launch().runtime), world.launch()
    others.publisher(world.channels.policy).publish(policy)
    heartbeats, orders = map(others.publisher, (world.channels.heartbeats, world.channels.orders))
    while not observer.roster.complete:
        orders.publish(Orders(sender=Sender.COUNTER, closures=closures))
        for number, robot in enumerate(robots):
            if not isinstance(robot, Heartbeat):
                robot = Heartbeat("", robot[1], kind=robot[0], policy=policy.id)
            heartbeats.publish(replace(robot, name=f"tb{number}", enabled=True))
        world.run(1)
    return observer


def findings(observer):
    return [finding.problem for finding in check_target(observer, observer.status())]


def test_the_right_head_counts_with_the_wrong_kinds_are_not_on_target(policy_of):
    observer = watching(policy_of(MIXED), ("plain", "a"), ("scout", "b"), ("plain", "c"))
    status = observer.status()
    assert status["counts"] == status["target"] and not status["on_target"]
    assert [line.split() for line in staffing_lines(status)[2:5]] == [
        ["a", "-", "-", "1", "plain"],
        ["b", "1", "-", "1", "scout"],
        ["c", "camera:1", "camera:1", "1", "plain"],
    ]
    assert list(robot_kind_lines(status)) == ["plain: tb0, tb2", "scout (camera): tb1"]
    assert findings(observer) == ["not on target: c lacks camera:1"]


def test_a_fleet_that_fills_all_that_it_can_is_on_target_and_says_what_stays_open(policy_of):
    observer = watching(policy_of(MIXED), ("plain", "a"), ("plain", "b"))
    status = observer.status()
    assert status["on_target"] and [fault["code"] for fault in status["faults"]] == ["unfillable"]
    assert findings(observer) == [
        "too few robots of the kind scout: 0 of 1 are heard",
        "the fleet cannot fill every place, and leaves open camera:1 in c",
    ]


def test_a_priority_names_the_open_places_under_a_law_that_knows_only_head_counts(policy_of):
    description = ROOMS | {"robots": 3, "target": {"b": 1, "c": 2}, "priority": ["c"]}
    policy = policy_of(description | {"control": {"law": "certified"}})
    status = watching(policy, ("", "c"), ("", "c")).status()
    assert status["on_target"] and status["unfillable"] == [{}, {"any": 1}, {}]


def test_robots_without_a_known_kind_are_named_and_not_counted(policy_of):
    older_agent = Heartbeat("", "a", policy="an earlier one")
    placed = ("plain", "a"), ("plain", "b"), ("scout", "c")
    status = watching(policy_of(MIXED), older_agent, ("scuot", ""), ("", ""), *placed).status()
    assert status["counts"] == [1, 1, 1]
    assert [(fault["robot"], fault["message"]) for fault in status["faults"]] == [
        ("tb0", "states no kind, so it is not counted"),
        ("tb1", "its kind is unknown: it is 'scuot'; did you mean 'scout'?"),
        ("tb2", "its kind is unknown: it was told none; choose from plain, scout"),
    ]


def test_an_area_that_leaves_a_gap_for_narrow_robots_names_the_places_that_it_costs(policy_of):
    rooms = {"a": [[0, 0], [4, 0], [4, 4], [0, 4]], "b": [[4, 0], [8, 0], [8, 4], [4, 4]]}
    description = {
        "regions": {name: {"polygon": polygon} for name, polygon in rooms.items()},
        "kinds": {"plain": {"robots": 1}, "lifter": {"robots": 1, "radius": 0.45}},
        "target": {"a": "rest", "b": {"lifter": 1, "any": 1}},
    }
    closures = NO_CLOSURES.with_order("x", read_area("x", [(3.8, 0.7), (4.2, 4)]))
    on_its_way = Heartbeat("", "b", "travelling", kind="lifter")
    observer = watching(policy_of(description), ("plain", "a"), on_its_way, closures=closures)
    assert closure_consequences(observer, "x") == ["the closed area x leaves open lifter:1 in b"]
    [finding] = check_target(observer, observer.status())
    assert "keep the fleet from lifter:1 in b" in finding.remedy
