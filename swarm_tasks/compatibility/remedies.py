"""The released function `remedy` and two released texts, which `FaultCode` has replaced."""

from swarm_tasks.fault_codes import Fault, FaultCode

OUTDATED = FaultCode.OUTDATED.message
UPGRADE = FaultCode.OUTDATED.remedy


def remedy(problem: str, robot: str = "") -> str:
    """Returns the remedy for `problem`, the message of a heartbeat or of a health report.

    `robot` is the robot's name, which some remedies mention.
    """
    return Fault.read(problem).remedy(robot)
