import re
from collections import defaultdict
from pathlib import Path

import pytest

from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.link.channels import HEALTH, HEARTBEAT
from swarm_tasks.topics import ERROR, Health, Heartbeat

PAGE = Path(__file__).parents[1] / "docs" / "faults.md"


def example(code):
    return Fault(code.message.format_map(defaultdict(lambda: "x")), code)


@pytest.mark.parametrize("code", FaultCode)
def test_a_fault_keeps_its_code_on_the_wire_and_is_known_by_its_text_without_one(code):
    fault = example(code)
    beat = HEARTBEAT.decode(HEARTBEAT.encode(Heartbeat("tb", "", level=ERROR, message=fault)))
    assert (beat.message, beat.fault.code, beat.values()["fault"]) == (fault, code, code.key)
    assert HEALTH.decode(HEALTH.encode(Health("node", ERROR, fault))).fault.code is code
    assert Fault.read(str(fault)).code is code
    assert "{" not in fault.remedy("tb")


def test_the_code_outranks_the_text_and_an_unknown_one_does_no_harm():
    assert Fault.read("no pose yet, but worded anew", "stale_scan").code is FaultCode.STALE_SCAN
    assert Fault.read("no pose", "of_a_later_release").remedy() == "see its log"
    assert Fault.read("stale pose: tf has no transform from a to b").code is FaultCode.NO_FRAME


def test_warnings_show_while_a_robot_is_stopped():
    warning = example(FaultCode.SCAN_RANGE_MIN)
    beat = Heartbeat("tb", "a", "halted", 1, FaultCode.NOT_ENABLED.fault(), warnings=(warning,))
    [fault] = HEARTBEAT.decode(HEARTBEAT.encode(beat)).faults
    assert (fault, fault.code) == (warning, FaultCode.SCAN_RANGE_MIN)


def test_the_manual_has_the_table():
    """If this fails, put the rows that it shows into docs/faults.md."""
    rows = [
        f"| `{code.key}` | {re.sub('{[a-z]+}', '…', code.message)} | "
        f"{code.remedy.format(robot='ROBOT')} |"
        for code in FaultCode
    ]
    table = "\n".join(["| code | message | remedy |", "| --- | --- | --- |", *rows, "", ""])
    assert table in PAGE.read_text(encoding="utf-8"), table
