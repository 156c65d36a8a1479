"""A program of light stand-ins for agents, which use the link as agents do but decide nothing.

Its argument is a JSON object. `robots` has the `region` and the link's parameters of each robot by
name, and `policy` is the policy's file. On Zenoh each stand-in has a session of its own, and is
polled every `poll_period` s. On ROS topics the stand-ins share this process's one node.

Once the file `schedule` exists, each robot that it names moves to the region `goal` at its time.
The program prints each move, and with `listens` each change of the goal's count. It runs until it
is killed.
"""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

from support.watched_agents import print_json

from swarm_tasks.control.policy import load_policy
from swarm_tasks.link.base import Endpoints
from swarm_tasks.ros.executor import run_nodes
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import AGENT_POSE, Heartbeat, heartbeat_period
from swarm_tasks.zenoh_link.settings import LinkSettings


class StandIn:
    """Sends a heartbeat regularly and on a move, and has the subscriptions of an agent."""

    def __init__(self, runtime, heartbeat: Heartbeat, policy) -> None:
        link, channels = runtime.link, runtime.channels
        self._policy = policy
        self._heartbeat = heartbeat
        self._publisher = link.publisher(channels.heartbeats)
        self._counts = Endpoints(lambda region: link.subscribe(channels.count(region), _ignore))
        self._counts.sync(policy.needs(heartbeat.region))
        for channel in channels.policy, channels.enabled, channels.repeated_orders, channels.size:
            link.subscribe(channel, _ignore)
        self.job = runtime.clock.every(heartbeat_period(policy.scenario.robots), self._send)

    def move(self, region: str) -> None:
        print_json(moved=time.monotonic())
        self._heartbeat = replace(self._heartbeat, region=region, moves=1)
        self._send()
        self._counts.sync(self._policy.needs(region))

    def _send(self) -> None:
        self._publisher.publish(self._heartbeat)


def _ignore(_) -> None:
    """Takes a message."""


def _runtime_for(node: SwarmNode, name: str, parameters: dict, poll_period: float, phase: float):
    if not (settings := LinkSettings.parse(**parameters)):
        return node.runtime
    from swarm_tasks.zenoh_link.link import ZenohLink

    link = ZenohLink(settings, node.topics, node.log, name)
    node.every(poll_period, link.poll).reschedule(node.now() + phase * poll_period)
    return replace(node.runtime, link=link)


def _listen(runtime, goal: str) -> None:
    """Prints the goal's count and the swarm's size whenever they change."""
    last = {}

    def on_value(key: str, value: int) -> None:
        if last.get(key) != value:
            last[key] = value
            print_json(time=time.monotonic(), **{key: value})

    runtime.link.subscribe(runtime.channels.count(goal), lambda n: on_value("count", n))
    runtime.link.subscribe(runtime.channels.size, lambda n: on_value("size", n))


def _start(spinner) -> None:
    plan = json.loads(sys.argv[1])
    spinner.add(node := SwarmNode("stand_ins"))
    policy, schedule, stand_ins = load_policy(plan["policy"]), Path(plan["schedule"]), {}
    for index, (name, parameters) in enumerate(plan["robots"].items()):
        region, phase = parameters.pop("region"), index / len(plan["robots"])
        runtime = _runtime_for(node, name, parameters, plan["poll_period"], phase)
        heartbeat = Heartbeat(name, region, instance="0123abcd", policy=policy.id, real=True)
        pose = f"/{name}/{AGENT_POSE}"  # the gateway creates this topic for each robot
        heartbeat = replace(heartbeat, size=policy.scenario.robots, enabled=True, pose=pose)
        stand_ins[name] = stand_in = StandIn(runtime, heartbeat, policy)
        stand_in.job.reschedule(node.now() + phase * stand_in.job.period)
    if plan["listens"]:
        _listen(runtime, plan["goal"])
    spinner.spin(schedule.exists)
    times = json.loads(schedule.read_text()) if schedule.exists() else {}
    for name in sorted(stand_ins.keys() & times.keys(), key=times.get):
        spinner.spin(timeout=times[name] - time.monotonic())
        stand_ins[name].move(plan["goal"])


if __name__ == "__main__":
    raise SystemExit(run_nodes(_start, whole_graph=False))
