"""Plans the processes of a real swarm: the station, and each robot's agent. It needs no ROS.

Every argument may be text, as typed on a command line. Empty text means that it was not given.
"""

import re
from pathlib import Path
from typing import Any

from swarm_tasks.bringup import programs, zenoh_plan
from swarm_tasks.bringup.processes import Process, without_empty
from swarm_tasks.bringup.scenario_loading import absolute_source
from swarm_tasks.control.policy import load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.scenario import Scenario, load_scenario
from swarm_tasks.scenario.law_names import read_law
from swarm_tasks.topics import CMD_VEL, DEFAULT_SWARM, GOAL_POSE, ODOM, SCAN, TF, TF_STATIC, Topics

_ROS_NAME_PATTERN = r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*"
_REMAPPABLE_TOPICS = (CMD_VEL, ODOM, SCAN, GOAL_POSE, TF)


def station_plan(
    *,
    scenario: str | Path = "",
    policy: str | Path = "",
    law: str = "",
    robots: int | str = "",
    autostart: bool | str = False,
    bag: str | Path | None = None,
    swarm: str = DEFAULT_SWARM,
    use_sim_time: bool | str = False,
    view: bool | str = False,
    port: int | str | None = None,
    rviz: bool | str = False,
    folder: Path = Path(),
    link: str = "",
    keys: str = "",
) -> list[Process]:
    """Returns the processes of a real swarm's station.

    `bag` is the folder to record into, if any. `folder` is where RViz's configuration will be
    written. The other arguments are described in station.launch.py.
    """
    if bool(scenario) == bool(policy):
        raise InputError("give either scenario:=FILE or policy:=FILE")
    common: dict[str, Any] = {
        "swarm": Topics(swarm).swarm,
        "use_sim_time": values.read_bool(use_sim_time, "use_sim_time"),
    }
    design = without_empty(
        scenario=scenario and absolute_source(scenario),
        policy=policy and absolute_source(policy),
        law=law and read_law(law, "law"),
        robots=robots,
        autostart=values.read_bool(autostart, "autostart"),
    )
    gateway = zenoh_plan.gateway(zenoh_plan.gateway_settings(link, keys), common["swarm"])
    design |= {"gateway": True} if gateway else {}

    def load() -> Scenario:
        return (
            load_scenario(scenario) if scenario else load_policy(absolute_source(policy)).scenario
        )

    return [
        *programs.recorder(bag, common),
        Process("swarm_design", common | design),
        Process("swarm_counter", common),
        *gateway,
        *programs.views(load, common, folder, view, port, rviz),
    ]


def robot_plan(name: str, *, use_sim_time: bool | str = False, **agent: Any) -> list[Process]:
    """Returns the process of one real robot's agent, in the namespace `name`.

    `agent` holds the agent's parameters, which the agent checks when it starts. Those of the Zenoh
    link are checked here too. It may also hold remappings for `cmd_vel`, `odom`, `scan`,
    `goal_pose` and `tf`.
    """
    name = values.strip_quotes(name).strip("/")
    if not re.fullmatch(_ROS_NAME_PATTERN, name, re.ASCII):
        raise InputError(f"name: {name!r} is not a ROS namespace, such as tb3_1")
    topics = without_empty(
        **{topic: str(agent.pop(topic, "")).strip() for topic in _REMAPPABLE_TOPICS}
    )
    for topic, replacement in topics.items():
        if not re.fullmatch(f"/?{_ROS_NAME_PATTERN}", replacement, re.ASCII):
            raise InputError(
                f"{topic}: {replacement!r} is not a topic, such as /{name}/base/{topic}"
            )
    if TF in topics:
        topics[TF_STATIC] = f"{topics[TF]}_static"
    if use_sim_time != "":
        agent["use_sim_time"] = values.read_bool(use_sim_time, "use_sim_time")
    agent = zenoh_plan.checked_agent_parameters(name, agent)
    return [Process("swarm_agent", without_empty(**agent), namespace=name, remappings=topics)]
