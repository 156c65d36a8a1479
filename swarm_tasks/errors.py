"""The exceptions that are shown to the user as a message, without a traceback."""


class InputError(ValueError):
    """Bad input. The message names the cause."""

    #: The exit status of a command or a node that refuses its input.
    STATUS = 2


class ScenarioError(InputError):
    """A scenario that is malformed, ambiguous or impossible."""


class PolicyError(InputError):
    """A policy that is malformed, oversized or of an unknown version."""


class UnknownPolicyError(PolicyError):
    """A policy whose format version, law or `control.decide` is unknown to this release."""


class LawError(InputError):
    """A user's law file that is missing, or that fails. The message gives the file and the line."""


class StalledError(RuntimeError):
    """A process of a simulation has stopped responding."""

    #: The exit status of the process that detects the stall.
    STATUS = 3
