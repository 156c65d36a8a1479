"""Choosing between two poses by how well a scan fits the floor's walls at each of them."""

from dataclasses import dataclass

from swarm_tasks.floor.area import Area
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.monitoring.scan_matching import wall_fit
from swarm_tasks.robot.sensing.scan_source import StampedScan


@dataclass(frozen=True)
class _Tuning:
    """A fit is the fraction of a scan's hits that lie on the walls."""

    #: The least fit that counts as evidence. Other robots and furniture take some of the hits.
    min_fit: float = 0.5
    #: The margin by which one pose must fit better than another, so that noise does not decide.
    margin: float = 0.15
    #: From this fit on, nearly every hit is on a wall, and the smaller margin below is enough.
    full_fit: float = 0.95
    margin_at_full_fit: float = 0.15 / 4


_TUNING = _Tuning()


def shows_walls(scan: StampedScan | None, ground: Area) -> bool:
    """Returns whether the scan shows enough of the walls to test a pose against."""
    return scan is not None and wall_fit(scan, scan.pose, ground) >= _TUNING.min_fit


def favours_reported_pose(scan: StampedScan | None, rival: Pose, ground: Area) -> bool:
    """Returns whether the scan fits clearly better at the pose source's pose than at `rival`."""
    if not scan:
        return False
    reported_fit = wall_fit(scan, scan.pose, ground)
    if reported_fit < _TUNING.min_fit:
        return False
    margin = _TUNING.margin_at_full_fit if reported_fit >= _TUNING.full_fit else _TUNING.margin
    return reported_fit >= wall_fit(scan, rival, ground) + margin


def favours_rival_pose(scan: StampedScan | None, rival: Pose, ground: Area) -> bool:
    """Returns whether the scan fits clearly better at `rival` than at the pose source's pose."""
    if not scan:
        return False
    rival_fit = wall_fit(scan, rival, ground)
    return (
        rival_fit >= _TUNING.min_fit
        and rival_fit >= wall_fit(scan, scan.pose, ground) + _TUNING.margin
    )
