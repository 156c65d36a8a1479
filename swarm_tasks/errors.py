"""The errors that a user can cause, and so can mend."""


class InputError(ValueError):
    """Bad input. The message names the cause; the command line prints it and exits 2."""


class ScenarioError(InputError):
    """A scenario that is malformed, ambiguous or impossible."""


class PolicyError(InputError):
    """A policy that is malformed, oversized or of an unknown version."""


class UnknownPolicyError(PolicyError):
    """A policy with a version, a law or a way of deciding that this release does not know."""


class StalledError(RuntimeError):
    """A process of a simulation has hung. The one that notices exits with `STATUS`."""

    STATUS = 3
