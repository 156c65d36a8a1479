"""`retarget` and `doctor` on a mixed fleet of real nodes."""

import json

import pytest

pytest.importorskip("rclpy")

from swarm_tasks.cli import main
from swarm_tasks.operation.monitor import Monitor

MIXED = {
    "regions": ["a", "b"],
    "edges": [["a", "b"]],
    "kinds": {"plain": {"robots": 1}, "scout": {"robots": 1, "traits": ["camera"]}},
    "target": {"a": "rest", "b": {"plain": 1}},
    "control": {"max_rate": 1},
}


def test_a_retarget_needs_a_target_or_a_priority(capsys):
    assert main(["retarget"]) == 2
    assert "or --priority" in capsys.readouterr().err


@pytest.mark.ros
@pytest.mark.slow
def test_a_mixed_fleet_is_retargeted_by_trait_and_by_priority(ros):
    (scenario := ros.folder / "mixed.yaml").write_text(json.dumps(MIXED))
    ros.start("swarm_counter")
    ros.start("swarm_design", scenario=str(scenario), autostart=True)
    for name, kind in {"tb0": "plain", "tb1": "scout", "tb2": "crane"}.items():
        ros.start("swarm_agent", name, pose="none", region="a", kind=kind)
    monitor = ros.add(Monitor("/swarm"))
    ros.wait(lambda: monitor.status()["kind_counts"] == [{"scout": 1}, {"plain": 1}])
    code, status = ros.cli("retarget", "a=camera:1", "b=camera:1", "--priority", "b")
    assert (code, status["priority"], status["unfillable"]) == (0, ["b"], [{"camera": 1}, {}])
    _, report = ros.cli("doctor")
    codes = [(finding["subject"], finding["code"]) for finding in report["findings"]]
    assert codes.count(("tb2", "unknown_kind")) == codes.count(("swarm", "unfillable")) == 1
