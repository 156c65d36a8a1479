"""The released constants such as `robot.state.STALE_POSE`: the first words of a fault's message."""

from swarm_tasks.fault_codes import FaultCode

globals().update({code.name: code.summary.removesuffix(" on") for code in FaultCode})
