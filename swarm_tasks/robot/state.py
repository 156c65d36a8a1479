"""What a robot says of itself in its heartbeat: its state, and why it stands still."""

from enum import Enum


class State(str, Enum):
    """SERVING ⇄ TRAVELLING, and either may be HALTED for a time. floor.js has the same order."""

    SERVING = "serving"
    TRAVELLING = "travelling"
    HALTED = "halted"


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
