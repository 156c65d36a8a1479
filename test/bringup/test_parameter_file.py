"""Reading a robot's parameter file, and planning its agent."""

import pytest

from swarm_tasks.bringup.deployment_plan import robot_plan
from swarm_tasks.bringup.parameter_file import read_parameters
from swarm_tasks.errors import InputError

NODE = "/fleet/tb1/swarm_agent"


def read(folder, text):
    (folder / "p.yaml").write_text(text)
    return read_parameters(str(folder / "p.yaml"), NODE)


@pytest.mark.parametrize(
    ("section", "applies"),
    [
        *((name, True) for name in ("/**", "/**/swarm_agent", "swarm_agent", NODE, NODE[1:])),
        *((name, True) for name in ("/*/*/swarm_agent", "/fleet/**")),
        *((name, False) for name in ("/*/swarm_agent", "/fleet/tb10/swarm_agent", "/**/amcl")),
    ],
)
def test_a_section_applies_to_the_nodes_that_its_pattern_matches(tmp_path, section, applies):
    found = read(tmp_path, f"{section}:\n  ros__parameters:\n    region: 007\n")
    assert found == ({"region": "007"} if applies else {})


def test_names_may_be_nested_and_a_later_section_wins(tmp_path):
    text = """
    /**: {ros__parameters: {pose: tf, origin: [0, 0, 0], qos_overrides: {a: 1}}}
    fleet: {tb1: {swarm_agent: {ros__parameters: {origin: [1, -2.5, 0]}}}}
    """
    assert read(tmp_path, text) == {"pose": "tf", "origin": "1 -2.5 0"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [("pose: tf", "has no node"), ("", "has no node"), ("a: [", "YAML"), ("&a {b: *a}", "YAML")],
)
def test_a_file_that_is_not_a_parameter_file_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_robots_plan_remaps_topics_and_remaps_tf_static_with_tf():
    (agent,) = robot_plan("tb", pose="tf", tf="/tf", cmd_vel="base/cmd_vel", odom="")
    assert agent.parameters == {"pose": "tf", "use_sim_time": False}
    remapped = [word for word in agent.command() if word.startswith(("tf", "cmd_vel", "odom"))]
    assert remapped == ["cmd_vel:=base/cmd_vel", "tf:=/tf", "tf_static:=/tf_static"]
