"""Plans the gateway and the robots' Zenoh parameters, and refuses those that cannot work."""

import socket
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from swarm_tasks.bringup.processes import Process, without_empty
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.zenoh_link.keys import Keys
from swarm_tasks.zenoh_link.settings import Endpoint, LinkSettings, endpoints_text, read_endpoints

_ROS = "ros"
#: The values of a simulation's `link` that are not endpoints.
_LINKS = (_ROS, "zenoh")
_AGENT_PARAMETERS = ("link", "listen", "keys", "standby")


@dataclass(frozen=True)
class ZenohPlanTuning:
    """The sizes of a simulation on Zenoh."""

    #: The size of the default scenario on Zenoh. Its own 500 robots would overload two cores.
    default_robots: int = 100
    #: The most robots of a simulation on Zenoh. Each has a session of its own, and on two cores
    #: more of them starve the router while they connect.
    max_simulated_robots: int = 200


ZENOH_PLAN_TUNING = ZenohPlanTuning()


def gateway_settings(link: str, keys: str = "") -> LinkSettings:
    """Returns the settings of a gateway that listens on `link`. They are false without `link`.

    Raises InputError if the gateway could not start.
    """
    listen = read_endpoints(link, "link")
    settings = LinkSettings.parse(listen=endpoints_text(listen), keys=keys.strip())
    if settings.keys:
        settings.keys.require_holder("")
    for endpoint in listen:
        _try_listening(endpoint, "link")
    return settings


def selects_zenoh(link: str) -> bool:
    """Returns whether a simulation's `link` is `zenoh` or has endpoints, and is not `ros`."""
    return _has_endpoints(link) or values.read_choice(link or _ROS, "link", _LINKS) != _ROS


def _has_endpoints(link: str) -> bool:
    return "/" in link or ":" in link


def simulation_settings(link: str, robots: int, split: bool) -> LinkSettings:
    """Returns the settings of a simulation's gateway. They are false for ROS topics.

    `link` is `ros`, `zenoh` for a free port on this computer, or the endpoints to listen on.
    `split` is whether the simulation is split across computers.
    """
    if not selects_zenoh(link):
        return LinkSettings()
    if not _has_endpoints(link):
        link = str(_try_listening(Endpoint("tcp", "127.0.0.1", 0), "link"))
    if any(endpoint.protocol not in ("tcp", "udp") for endpoint in read_endpoints(link, "link")):
        raise InputError("link: a simulation has no keys, so its endpoints must be tcp or udp")
    if split:
        raise InputError("link: a swarm that is split by host can use only ROS topics")
    if robots > (limit := ZENOH_PLAN_TUNING.max_simulated_robots):
        raise InputError(
            f"link: a simulation on Zenoh can have at most {limit} robots, and not {robots}; "
            "ask for fewer robots, or use ROS topics"
        )
    return gateway_settings(link)


def gateway(settings: LinkSettings, swarm: str) -> list[Process]:
    """Returns the gateway's process, or none if the `settings` are false."""
    keys = str(settings.keys.folder) if settings.keys else ""
    parameters = without_empty(swarm=swarm, listen=endpoints_text(settings.listen), keys=keys)
    return [Process("swarm_gateway", parameters)] if settings else []


def checked_agent_parameters(robot: str, agent: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the parameters `agent` of the robot `robot`, with an absolute path in `keys`.

    Raises InputError if the agent would refuse those that concern the link. Without `link`, each is
    checked only by itself, because an enclosing launch group may set that parameter.
    """
    given = without_empty(**{name: agent.get(name) for name in _AGENT_PARAMETERS})
    parameters = GivenParameters(given)
    if "link" in given:
        AgentSettings.read(parameters)
    standby = parameters.flag("standby", False, "")
    for endpoint in read_endpoints(parameters.names("listen", ""), "listen"):
        _try_listening(endpoint, "listen")
    if not (folder := parameters.text("keys", "", "")):
        return dict(agent)
    keys = Keys.read(folder)
    keys.require_holder(robot, standby)
    return {**agent, "keys": str(keys.folder)}


def _try_listening(endpoint: Endpoint, name: str) -> Endpoint:
    """Binds the endpoint for a moment, and returns it with a free port in place of port 0.

    Raises an InputError that begins with `name` if the address is in use, or is another computer's.
    """
    is_stream = endpoint.protocol in ("tcp", "tls")
    kind = socket.SOCK_STREAM if is_stream else socket.SOCK_DGRAM
    try:
        addresses = socket.getaddrinfo(endpoint.host.strip("[]"), endpoint.port, type=kind)
        family, *_, address = addresses[0]
        with socket.socket(family, kind) as probe:
            # As for Zenoh, the closed connections of an earlier run do not keep a port in use.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, is_stream)
            probe.bind(address)
            return endpoint._replace(port=probe.getsockname()[1])
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not a host's name"
        raise InputError(
            f"{name}: cannot listen on {endpoint}: {cause}; give a free port on an address of this "
            "computer, or on 0.0.0.0 for all of them"
        ) from error
