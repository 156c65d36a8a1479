"""The first region of a robot that has no pose, or whose scenario has no floor."""

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.inputs.region_names import read_region


class StartRegion:
    """The agent's parameter `region`, which can be checked only once a policy has arrived."""

    def __init__(self, name: str | None) -> None:
        self._name = name
        #: The reason to halt if `resolve` has returned None.
        self.fault = FaultCode.NO_REGION.fault(
            cause="the policy has no floor, so set the parameter 'region'"
        )

    def resolve(self, regions: tuple[str, ...]) -> str | None:
        """Returns the member of `regions` that the parameter names, or None."""
        try:
            return read_region(self._name, regions, "region") if self._name else None
        except InputError as error:
            self.fault = FaultCode.NO_REGION.fault(cause=str(error).removeprefix("region: "))
            return None
