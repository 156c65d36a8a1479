"""`swarm_agent`: one robot's node. It runs in the robot's namespace, which names it."""

import hashlib
import math
import secrets
import traceback
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription
from std_msgs.msg import UInt32

from swarm_tasks.control.policy import Policy
from swarm_tasks.control.relay import Relayed
from swarm_tasks.errors import InputError
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.body import STOP, Pose, Velocity
from swarm_tasks.robot.safety import DELAY, PERIOD, WAITING
from swarm_tasks.robot.senses import Senses
from swarm_tasks.robot.state import NO_SCAN, State
from swarm_tasks.robot.trip import Drive
from swarm_tasks.ros import qos
from swarm_tasks.ros.actuators import Actuator, GoalActuator, VelocityActuator
from swarm_tasks.ros.duty import BusyFlag, KeptOrders, follow_battery
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.heartbeats import Heartbeats
from swarm_tasks.ros.localisation import Localisation
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.sensors import PoseExchange, Scanner
from swarm_tasks.ros.subscriptions import follow_enabled, follow_orders, follow_policy, follow_relay
from swarm_tasks.ros.transforms import Transforms
from swarm_tasks.scenario import values
from swarm_tasks.topics import AVOID, COMMANDS, POSES, TF, Orders

_OVERHANG = 0.07  # m: a Burger's scan meets only the scanner of another
_FAULT_FOR = 2.0  # s of standing still after an exception


@lru_cache(maxsize=4096)  # building a message costs more than all else that a count needs
def _read_count(serialised: bytes) -> int:
    return int(deserialize_message(serialised, UInt32).data)


class AgentNode(SwarmNode):
    """Wires an `Agent` to the swarm's topics and to its robot."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_agent", **options)
        self.name = self.get_namespace().strip("/")
        if not self.name:
            raise InputError("an agent needs its robot's namespace: add -r __ns:=/ROBOT")
        self._period = self.number("period", PERIOD, "s between two steps")
        self._actuator: Actuator | None = None
        self._scanner: Scanner | None = None
        self._pose_exchange: PoseExchange | None = None
        self._identity: dict[str, Any] = {"name": self.name, "instance": secrets.token_hex(4)}
        self._needs_scan = False  # to see others, having no pose that it can trade
        self.agent = self._make_agent()
        self._fault: tuple[float, str] = -math.inf, ""
        self._counts: dict[str, Subscription] = {}
        self._relays: dict[str, Subscription] = {}
        self._held: dict[str, Subscription] = {}
        self._some_held = False
        self._battery: dict[str, Subscription] = {}
        self._busy: BusyFlag | None = None
        self._wanted: dict[int, tuple[str, ...]] = {}  # of each of those, by its id
        self._wiring: tuple[object, ...] = ()
        self._kept_orders: KeptOrders | None = None
        self._heartbeats = Heartbeats(self, self.agent, self._identity, self._period)
        follow_policy(self, self._hear_policy, self.agent.refuse_policy)
        follow_enabled(self, self._hear_enabled)
        self._follow_orders()
        self._subscribe()
        self.create_subscription(UInt32, self.topics.size, self._hear_size, qos.NEWEST, raw=True)
        self._steps = self.every(self._period, lambda: self._guarded(self._step))

    def _make_agent(self) -> Agent:
        source = self.choice("pose", POSES, "where the pose comes from")
        command = self.choice("command", COMMANDS, "what the robot takes")
        region = self.text("region", "", "where it starts, if it has no pose")
        seed = self.seed()
        # The name goes into the seed, so that robots given the same seed still differ.
        digest = int.from_bytes(hashlib.sha256(self.name.encode()).digest()[:16], "big")
        rng = np.random.default_rng(None if seed is None else [seed, digest])
        if source == "none":
            if command not in ("auto", "none"):
                raise InputError(f"command: {command} needs a pose, and pose is none")
            if not region:
                raise InputError("region: with pose none, it must say where the robot starts")
            self._identity["pose"] = "none"
            return Agent(rng, None, "none", region)
        delay = self.number("delay", DELAY, "the longest time in s from sensing to the wheels")
        hidden = self.setting("overhang", _OVERHANG, "m of another robot that a scan misses")
        overhang = values.amount(hidden, "overhang")
        senses, frame = self._make_senses(source, delay)
        drive: Drive = "none"
        if command == "goal":
            action = self.text("navigator", "navigate_to_pose", "the action that takes its goals")
            action = "" if action == "none" else action
            self._actuator = GoalActuator(self, action, senses, frame, source in ("amcl", TF))
            drive = "goal"
        elif command != "none":
            self._actuator, drive = VelocityActuator(self, command), "velocity"
        return Agent(
            rng, senses, drive, region or None, delay=delay, overhang=overhang, period=self._period
        )

    def _make_senses(self, source: str, delay: float) -> tuple[Senses, str]:
        """With the name of the map's frame."""
        origin = self._pose_setting("origin", "the pose's frame in the shared one")
        timeout = self.number("pose_timeout", 1.0, "s after which a pose is stale")
        tf = Transforms(self, self.name, self.text("base_frame", "", "in tf, if not a usual one"))
        localisation = Localisation(self, source, origin or Pose(0.0, 0.0, 0.0), timeout, tf)
        senses, topic = localisation.senses, localisation.topic
        self._identity["pose"] = "" if topic == f"/{self.name}/odom" else topic
        self._avoid = self.choice("avoid", AVOID, "how it sees other robots")
        self._needs_scan = self._avoid == "none" or (self._avoid, source) == ("auto", "odometry")
        if self._avoid in ("auto", "scan"):
            mount = self._pose_setting("scan_mount", "the scanner on the robot", "")
            self._scanner = Scanner(self, senses, mount, tf)
        if self._avoid != "none":
            self._pose_exchange = PoseExchange(
                self, self.name, senses, self._avoid != "scan", WAITING * delay
            )
        return senses, localisation.frame

    def _pose_setting(self, name: str, description: str, default: str = "0 0 0") -> Pose | None:
        given = self.setting(name, default, f"{description}: x, y, yaw")
        if given == "" == default:
            return None
        numbers = values.numbers(given, name)
        if len(numbers) != 3:
            raise InputError(f"{name}: expected x, y and yaw, but got {len(numbers)} numbers")
        return Pose(*numbers)

    def _hear_policy(self, policy: Policy) -> None:
        if self.agent.under_way and not self.agent.has_floor_of(policy):
            self._send(STOP)  # or the base would drive on, unwatched
        self._guarded(lambda now: self.agent.hear_policy(now, policy))

    def _hear_enabled(self, enabled: bool) -> None:
        self.agent.hear_enabled(self.now(), enabled)
        self._guarded(self._step)

    def _follow_orders(self) -> None:
        self._kept_orders = KeptOrders(self, self.name)
        self.agent.hear_orders(self.now(), self._kept_orders.read())
        follow_orders(self, self.hear_orders)

    def hear_orders(self, orders: Orders) -> None:
        self._some_held |= orders.held
        if orders.stopped is not None:
            self.agent.hear_stopped(self.now(), orders.stopped)
        if (number := orders.robots.get(self.name, 0)) > self.agent.service.orders:
            self.agent.hear_orders(self.now(), number)
            if self.agent.under_way and self.agent.service.withdrawn:
                self._send(STOP)  # a disk may be slow, and it confirms only what is on that
            if self._kept_orders:
                self._kept_orders.write(number)
            self._guarded(self._step)

    def _hear_size(self, serialised: bytes) -> None:
        self._guarded(lambda now: self.agent.hear_size(now, _read_count(serialised)))

    def _follow_count(self, region: str) -> Subscription:
        def hear(serialised: bytes) -> None:
            self._guarded(lambda now: self.agent.hear_count(now, region, _read_count(serialised)))

        topic = self.topics.count(region)
        return self.create_subscription(UInt32, topic, hear, qos.NEWEST, raw=True)

    def _follow_relay(self, region: str) -> Subscription:
        def hear(relayed: Relayed) -> None:
            self._guarded(lambda now: self.agent.hear_relayed(now, region, relayed))

        return follow_relay(self, region, hear)

    def _follow_held(self, region: str) -> Subscription:
        def hear(serialised: bytes) -> None:
            self._guarded(lambda now: self.agent.hear_held(now, region, _read_count(serialised)))

        topic = self.topics.held(region)
        return self.create_subscription(UInt32, topic, hear, qos.NEWEST, raw=True)

    def may_be_busy(self) -> bool:
        """Whether `busy` is worth a subscription."""
        return True

    def _subscribe(self) -> None:
        """To the counts that its region needs, or under `relay` to what those regions relay."""
        if not self._busy and self.may_be_busy():
            self._busy = BusyFlag(self, lambda: self._guarded(self._step))
        decider = self.agent.decider
        needs, region, policy = decider.counts.needs, decider.region, decider.policy
        if self._wiring == (needs, region, policy, self._some_held):
            return
        self._wiring = needs, region, policy, self._some_held
        own = (region,) if region and needs and self._some_held else ()
        charges = ("battery",) if policy and policy.scenario.charging else ()
        for kept, names, follow in (
            (self._counts, () if decider.relays else needs, self._follow_count),
            (self._relays, needs if decider.relays else (), self._follow_relay),
            (self._held, own, self._follow_held),
            (self._battery, charges, lambda _: follow_battery(self, self.agent.service.battery)),
        ):
            if names != self._wanted.get(id(kept), ()):
                self._wanted[id(kept)] = names
                self.keep(kept, names, follow)

    def _guarded(self, action: Callable[[float], None]) -> None:
        """An exception stops the robot for a while, and is reported; it does not end the agent."""
        now = self.now()
        try:
            action(now)
        except Exception as error:
            self._fault = now + _FAULT_FOR, f"internal error: {error!r}"[:200]
            self._send(STOP)
            self.warn_once(traceback.format_exc())
            self._heartbeats.send(now, self._fault[1], self._blind)
        due = self.agent.decider.timer.due
        if due < self._steps.due and now >= self._fault[0]:
            self._steps.move(due)  # decide when the timer rings, not at the next step

    def _step(self, now: float) -> None:
        agent, decider = self.agent, self.agent.decider
        agent.external_fault = self._fault[1] if now < self._fault[0] else self._external_fault()
        agent.service.busy = bool(self._busy and self._busy.holds(now))
        if (command := agent.step(now)) is not None:
            self._send(command)
        self._heartbeats.send(now, agent.halt, self._blind)
        self._subscribe()
        travelling = agent.state is State.TRAVELLING
        if self._pose_exchange and decider.policy and not agent.in_doubt:
            self._pose_exchange.update(now, decider.policy.scenario, travelling)
        if travelling and agent.drive == "velocity" and agent.senses and not agent.senses.sees:
            self.warn_once("driving without avoidance: no scan, and no poses of other robots")

    @property
    def _blind(self) -> bool:
        agent, policy = self.agent, self.agent.decider.policy
        steers = agent.drive == "velocity" and policy and policy.scenario.polygons
        return bool(self._needs_scan and steers and agent.senses and not agent.senses.has_scanner)

    def _external_fault(self) -> str:
        policy, senses = self.agent.decider.policy, self.agent.senses
        if senses is None or (policy and not policy.scenario.polygons):
            return ""
        blind = self._scanner and self._scanner.waiting
        blind = blind or (self._avoid == "scan" and not senses.has_scanner)
        return (self._actuator and self._actuator.fault()) or (NO_SCAN if blind else "")

    def _send(self, command: Velocity | Pose) -> None:
        if self._actuator and self.agent.senses:
            self._actuator.send(command, self.agent.senses.pose)

    def close(self) -> None:
        if self._actuator and (self.agent.drive == "velocity" or self.agent.under_way):
            self._send(STOP)
            self._actuator.flush()


def main() -> int:
    return run(AgentNode, whole_graph=False)


if __name__ == "__main__":
    raise SystemExit(main())
