"""Fault codes survive transmission, and agree with the manual and with older releases."""

import re
from collections import defaultdict
from pathlib import Path

import pytest

from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.link.channels import HEALTH, HEARTBEAT
from swarm_tasks.topics import ERROR, Health, Heartbeat

MANUAL_PAGE = Path(__file__).parents[1] / "docs" / "faults.md"


def example_fault(code):
    """Returns a fault with `x` in each placeholder of the message."""
    return Fault(code.message.format_map(defaultdict(lambda: "x")), code)


@pytest.mark.parametrize("code", FaultCode)
def test_a_fault_keeps_its_code_when_sent_and_is_recognised_by_its_text_without_a_code(code):
    fault = example_fault(code)
    heartbeat = HEARTBEAT.decode(HEARTBEAT.encode(Heartbeat("tb", "", level=ERROR, message=fault)))
    assert (heartbeat.message, heartbeat.fault.code, heartbeat.values()["fault"]) == (
        fault,
        code,
        code.key,
    )
    assert HEALTH.decode(HEALTH.encode(Health("node", ERROR, fault))).fault.code is code
    assert Fault.read(str(fault)).code is code
    assert "{" not in fault.remedy("tb")


def test_the_code_takes_precedence_over_the_text_and_an_unknown_code_is_harmless():
    assert Fault.read("no pose yet, but worded anew", "stale_scan").code is FaultCode.STALE_SCAN
    assert Fault.read("no pose", "of_a_later_release").remedy() == "see its log"
    assert Fault.read("stale pose: tf has no transform from a to b").code is FaultCode.NO_FRAME


def test_warnings_are_reported_while_a_robot_is_stopped():
    warning = example_fault(FaultCode.SCAN_RANGE_MIN)
    heartbeat = Heartbeat(
        "tb", "a", "halted", 1, FaultCode.NOT_ENABLED.fault(), warnings=(warning,)
    )
    [fault] = HEARTBEAT.decode(HEARTBEAT.encode(heartbeat)).faults
    assert (fault, fault.code) == (warning, FaultCode.SCAN_RANGE_MIN)


def test_the_table_in_the_manual_matches_the_fault_codes():
    """If this fails, copy the table from the failure message into docs/faults.md."""
    rows = [
        f"| `{code.key}` | {re.sub('{[a-z]+}', '…', code.message)} | "
        f"{code.remedy.format(robot='ROBOT')} |"
        for code in FaultCode
    ]
    table = "\n".join(["| code | message | remedy |", "| --- | --- | --- |", *rows, "", ""])
    assert table in MANUAL_PAGE.read_text(encoding="utf-8"), table


def test_the_released_remedy_function_finds_a_remedy_by_the_message():
    from swarm_tasks.compatibility.remedies import remedy

    assert remedy("pose jumped", robot="tb1").endswith("run `swarm-tasks restore tb1`")
    assert "`map_frame`" in remedy("no pose: tf has no transform from map to base_link")
    assert remedy("an unknown problem") == "see its log"


@pytest.mark.ros
def test_the_monitor_still_has_the_released_texts_for_an_outdated_robot():
    pytest.importorskip("rclpy")
    from swarm_tasks.compatibility.remedies import OUTDATED, UPGRADE

    assert OUTDATED == "would still follow an earlier policy"
    assert UPGRADE == "upgrade swarm_tasks on the robot, or restart its agent"
