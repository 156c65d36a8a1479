"""How often counts and heartbeats are published, and how long each stays valid."""

from dataclasses import dataclass


@dataclass(frozen=True)
class _Tuning:
    #: The scenario's latency divided by the count period. The margin is left for the network.
    latency_per_count_period: float = 1.2
    #: The shortest count period, in s. It bounds the traffic when the latency is very small.
    min_count_period: float = 0.02
    #: The longest count period, in s. It bounds the time that a new subscriber waits for counts.
    max_count_period: float = 2.0
    #: A count is stale after this many count periods, so a few lost messages halt no robot.
    stale_periods: int = 4
    #: No count is stale sooner than this, in s, so a short network outage halts no robot.
    min_stale_age: float = 1.5
    #: The heartbeat rate of the whole swarm, in 1/s. A higher rate loads every subscriber more.
    swarm_heartbeat_rate: int = 200
    #: The shortest heartbeat period, in s. It bounds the traffic of a small swarm.
    min_heartbeat_period: float = 0.25
    #: The longest heartbeat period, in s. Several heartbeats must fit into `FORGET_AFTER`.
    max_heartbeat_period: float = 1.0


_TUNING = _Tuning()

#: The default time without a heartbeat after which a robot is no longer counted, in s.
FORGET_AFTER = 5.0
#: A robot is silent after this long without a heartbeat, in s. It is over twice the longest
#: heartbeat period, so one lost heartbeat is not reported.
SILENT_AFTER = 2.5


def count_period(latency: float) -> float:
    """Returns the time between the counter's messages, in s, for a scenario's `latency` in s."""
    period = latency / _TUNING.latency_per_count_period
    return min(max(period, _TUNING.min_count_period), _TUNING.max_count_period)


def stale_after(latency: float) -> float:
    """Returns the age at which a count may no longer be acted on, in s."""
    return max(_TUNING.min_stale_age, _TUNING.stale_periods * count_period(latency))


def heartbeat_period(robots: int) -> float:
    """Returns the time between one robot's heartbeats, in s, in a swarm of this size.

    A small swarm can afford more frequent heartbeats, and so tolerates more message loss.
    """
    period = robots / _TUNING.swarm_heartbeat_rate
    return min(max(period, _TUNING.min_heartbeat_period), _TUNING.max_heartbeat_period)
