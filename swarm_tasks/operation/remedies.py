"""What an operator can do about each thing that a robot or a process complains of."""

from swarm_tasks.robot import state

_CHECK_POSE = "correct its localisation; if the pose is right, run `swarm-tasks restore {robot}`"
_CLEAR = "clear its way, and see its navigator's log if it has one"
_BY_CAUSE = {
    state.NO_FRAME: "start its localisation, or correct `map_frame` and `base_frame`",
    state.WRONG_AXIS: "if its motion capture has y up, set up:=y; if it has z up, leave `up` alone",
}
_BY_START = {
    state.NO_POLICY: "start the station, and check this robot's link to it, and its log",
    state.NOT_ENABLED: "run `swarm-tasks start`",
    state.NO_BASE: "start its driver in the robot's namespace",
    state.NO_POSE: "start its pose source, and check that it has found the robot",
    state.NO_SCAN: "start its scanner, or set avoid:=auto",
    state.OUTSIDE: "put it on the floor, or correct its `origin`",
    state.STALE_POSE: "its pose source has stopped, or is slower than `pose_timeout`",
    state.STALE_COUNTS: "check that swarm_counter runs, and this robot's link to it",
    state.STALE_SCAN: "its scanner has stopped",
    state.UNKNOWN_POLICY: "upgrade swarm_tasks on this robot",
    state.DISOBEYED: "check its battery, its motors' switch, and what may hold its wheels",
    state.FROZEN: "check that its pose source still tracks it, and that its wheels have grip",
    state.NOT_FOLLOWING: "check its battery and motors, and that `pose_topic` tracks this robot",
    state.WRONG_WAY: "check that its pose faces the way that it drives, and is this robot's",
    state.JUMPED: _CHECK_POSE,
    state.SLIPPED: f"free its wheels, see that its scan is live, and {_CHECK_POSE}",
    state.MOVED: "put it down; it goes on by itself",
    state.GAVE_UP: _CLEAR,
    state.GOAL_FAILED: "see the navigator's log, and that it is active and has the scenario's map",
    state.NO_MOUNT: "start its robot_state_publisher, or set `base_frame` or `scan_mount`",
    state.HELD_UP: _CLEAR,
    state.NO_PROGRESS: _CLEAR,
    state.NO_BATTERY: "have its base publish battery_state with a percentage, or it never charges",
    state.RESTARTED: "nothing, unless the robot was moved meanwhile: then start its agent anew",
    "no region": "set its parameter `region` to one of the scenario's",
    "this machine cannot keep up": "run less on it, or raise the scenario's `latency`",
    "robots have touched": "give the robots more room, or a way to see each other",
}


def remedy(problem: str, robot: str = "") -> str:
    """For a heartbeat's message, or that of a process."""
    cause = problem.partition(": ")[2]
    known = [text for start, text in _BY_CAUSE.items() if cause.startswith(start)]
    known += [text for start, text in _BY_START.items() if problem.startswith(start)]
    return known[0].format(robot=robot) if known else "see its log"
