"""The table of laws. To add a law, write one file in `control/laws/` and add one entry here.

An entry names its class and its functions as text, as a ROS plug-in description does. The scenario
reader can therefore check a law's name, and a robot can load the law, without importing a solver.
"""

import pkgutil
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class LawEntry:
    """The locations of a law's code. Each has the form `module:name`, within `swarm_tasks`."""

    #: The subclass of `Law`. It is None for `auto`, whose design returns one of the other laws.
    law_class: str | None
    #: The oldest policy format that may name the law. A new law takes one more than `FORMAT` in
    #: `control/policy_file.py`, so that an older agent refuses the policy with a clear message.
    first_format: int
    #: A function (scenario, progress, search) that returns the policy; see `design_policy` for the
    #: arguments. If it is None, the law has no gains to choose, and the certificate is empty.
    design: str | None = None
    #: A function (law, scenario) that returns the policy for another target without a search. If it
    #: is None, a change of target runs the whole design again.
    retarget: str | None = None
    #: For a law that ignores `max_rate`, the name of its variant whose peak rate is `max_rate`.
    scaled: str | None = None
    #: The subclass of `Law` that replaces `law_class` in a scenario with kinds or priorities.
    mixed_class: str | None = None


LAWS = {
    "certified": LawEntry(
        law_class="control.laws.certified:Certified",
        first_format=1,
        design="design.certified.design:design_certified",
    ),
    "open_loop": LawEntry(
        law_class="control.laws.paper:OpenLoop",
        first_format=1,
        design="design.paper:design_open_loop",
        scaled="open_loop_scaled",
    ),
    "proportional": LawEntry(
        law_class="control.laws.paper:Proportional",
        first_format=1,
        design="design.paper:design_proportional",
        scaled="proportional_scaled",
    ),
    "lmi": LawEntry(
        law_class="control.laws.paper:Lmi",
        first_format=1,
        design="design.paper:design_lmi",
        scaled="lmi_scaled",
    ),
    "relay": LawEntry(
        law_class="control.laws.relay:Relay",
        first_format=2,
        design="design.relay:design_relay",
        retarget="design.relay:retargeted_relay",
        mixed_class="control.laws.mixed_relay:MixedRelay",
    ),
    "auto": LawEntry(law_class=None, first_format=2, design="design.auto:design_auto"),
    "open_loop_scaled": LawEntry(
        law_class="control.laws.scaled:ScaledOpenLoop",
        first_format=6,
        design="design.scaled:design_scaled_open_loop",
    ),
    "proportional_scaled": LawEntry(
        law_class="control.laws.scaled:ScaledProportional",
        first_format=6,
        design="design.scaled:design_scaled_proportional",
    ),
    "lmi_scaled": LawEntry(
        law_class="control.laws.scaled:ScaledLmi",
        first_format=6,
        design="design.scaled:design_scaled_lmi",
    ),
}

#: The only law that can serve a mixed fleet. It is the default of a scenario with `kinds`.
KINDS_LAW = "relay"

#: The entry of every law that a user's file defines. Its design reads the path in `control.law`.
FILE_LAW = LawEntry(
    law_class="control.laws.from_file:FileLaw",
    first_format=6,
    design="design.from_file:design_from_file",
    retarget="design.from_file:retargeted_file_law",
)

#: The words that list the laws, in a help text or in an error.
LAW_HELP = f"{', '.join(LAWS)}, or a file of your own such as mine.py"


def is_law_file(law: str) -> bool:
    """Returns whether a law is named by the path of a Python file."""
    return law.lower().endswith(".py")


def entry_of(law: str) -> LawEntry:
    """Returns the entry of a law that has been read and checked: a built-in one, or a user's."""
    return LAWS.get(law, FILE_LAW)


def load(location: str) -> Any:
    """Returns the class or the function at a location that a `LawEntry` gives."""
    return pkgutil.resolve_name(f"swarm_tasks.{location}")
