"""What a robot says of itself in its heartbeat: its state, its duty, and why it stands still."""

from enum import Enum

from swarm_tasks.topics import Duty


class State(str, Enum):
    """SERVING ⇄ TRAVELLING, and either may be HALTED for a time. floor.js has the same order."""

    SERVING = "serving"
    TRAVELLING = "travelling"
    HALTED = "halted"


#: Each duty's number in arrays and pages.
DUTY_CODES = {duty.value: code for code, duty in enumerate(Duty)}

NO_POLICY = "no policy"
NOT_ENABLED = "not enabled"
NO_BASE = "nothing takes commands"
NO_POSE = "no pose"
NO_SCAN = "no scan"
OUTSIDE = "outside every region"
STALE_COUNTS = "stale counts"
STALE_POSE = "stale pose"
STALE_SCAN = "stale scan"
UNKNOWN_POLICY = "cannot follow the policy"
WITHDRAWN = "withdrawn"

# Why there is no pose, or no fresh one.
NO_FRAME = "tf has no transform from"
WRONG_AXIS = "it turns about an axis that is not up"

# Where its senses disagree.
DISOBEYED = "base does not obey"
FROZEN = "pose is frozen"
JUMPED = "pose jumped"
MOVED = "was moved while travelling"
NOT_FOLLOWING = "pose does not follow the commands"
SLIPPED = "pose moves while the robot stands"
WRONG_WAY = "pose moves the wrong way"

# Trouble that does not halt it.
GAVE_UP = "gave up on reaching"
GOAL_FAILED = "its navigator has"
HELD_UP = "is held up on its way to"
NO_BATTERY = "no battery level"
NO_MOUNT = "takes its scanner to face forwards"
NO_PROGRESS = "makes no progress"
RESTARTED = "odometry restarted"
