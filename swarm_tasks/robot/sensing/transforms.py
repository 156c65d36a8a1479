"""Poses in space: laying one on the floor, and the tree of frames that tf describes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import islice, takewhile
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.datatypes import Pose, quaternion_yaw
from swarm_tasks.robot.sensing.outlier_filter import is_jump

#: The usual names of a base's frame, by REP 105 and REP 120.
_BASES = ("base_link", "base_footprint")
_MAX_FRAMES, _MAX_DEPTH = 10_000, 64
_MAX_PARENTS, _MAX_CHAINS = 4, 16  # of a frame, and up from it: a sound tree has one of each
#: Seconds for which a localiser may repeat its stamp. slam_toolbox does so while it matches a scan,
#: and has been reported 8 s behind on a large map. The odometry carries the pose meanwhile.
_STALL = 10.0
#: Squared sines of half an angle: a turn of 30° about y, with y within 18° of where it was.
_PITCHED, _ABOUT_Y = 0.067, 0.025


class Transform3D(NamedTuple):
    """A position, and a quaternion that need not be of length 1."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    i: float = 0.0
    j: float = 0.0
    k: float = 0.0
    w: float = 1.0

    def compose(self, other: Transform3D) -> Transform3D:
        """`other`, which is given in this placement's frame, expressed in the parent frame."""
        x, y, z, i, j, k, w = self
        a, b, c, p, q, r, s = other
        scale = 2 / (i * i + j * j + k * k + w * w)
        u, v, t = scale * (j * c - k * b), scale * (k * a - i * c), scale * (i * b - j * a)
        return Transform3D(
            x + a + w * u + j * t - k * v,
            y + b + w * v + k * u - i * t,
            z + c + w * t + i * v - j * u,
            w * p + i * s + j * r - k * q,
            w * q - i * r + j * s + k * p,
            w * r + i * q - j * p + k * s,
            w * s - i * p - j * q - k * r,
        )

    def inverse(self) -> Transform3D:
        x, y, z, i, j, k, w = self
        return Transform3D(i=-i, j=-j, k=-k, w=w).compose(Transform3D(-x, -y, -z))

    @property
    def valid(self) -> bool:
        """Drivers write zeros or NaN for a body that they have lost."""
        return sum(map(abs, self)) < 1e9 and sum(map(abs, self[3:])) > 1e-6

    @property
    def upside_down(self) -> bool:
        return self.i**2 + self.j**2 > self.k**2 + self.w**2

    def to_pose_2d(self) -> Pose:
        """Seen from above, heading along its x."""
        x, y, _, i, j, k, w = self
        return Pose(x, y, quaternion_yaw(i, j, k, w))

    def on_the_floor(self, y_up: bool = False) -> Pose:
        """A robot's pose. Raises InputError if it is turned about an axis that lies flat.

        With `y_up`, x stays, y is the height, and the floor's y is −z.
        """
        x, y, z, i, j, k, w = self
        placement = Transform3D(x, -z, y, i, -k, j, w) if y_up else self
        _, _, _, i, j, k, w = placement
        size = i * i + j * j + k * k + w * w
        if j * j > _PITCHED * size and i * i + k * k < _ABOUT_Y * size:
            raise InputError(FaultCode.WRONG_AXIS.fault())
        return placement.to_pose_2d()


class _Link(NamedTuple):
    parent: str
    child: str
    placement: Transform3D
    stamp: float
    own: bool  # whether it came on the robot's own topics
    heard: float  # when it last came; inf if it is static
    renewed: float  # the same, with a new stamp
    #: Whether it is static, or has come more than once and so is no stray message.
    confirmed: bool
    #: Whether the last message was left out, as a correction that leapt.
    skipped: bool = False

    @property
    def static(self) -> bool:
        return self.heard == math.inf


#: The links from each of two frames up to the first frame that is above both.
_Way = tuple[list[_Link], list[_Link]]


class TransformBuffer:
    """The newest transform of each frame, as one robot hears them.

    Those on its own topics come first. On the topics that all robots share, `base_link` could be
    anyone's, so there it believes only a base with its name in front, or the one that it is told.

    A frame keeps a link to each parent that it is given. So a stray message cannot displace a
    static transform, which is never sent again.
    """

    def __init__(self, robot: str, base: str = "") -> None:
        self._links: dict[str, list[_Link]] = {}  # by child
        self._prefixes = [f"{name}/" for name in dict.fromkeys((robot, robot.rpartition("/")[2]))]
        #: Each name that the base may have, and whether the shared topics count for it.
        usual = {prefix + name: True for prefix in self._prefixes for name in _BASES}
        usual |= dict.fromkeys(_BASES, False)
        self._base = base.lstrip("/")
        self._bases = {self._base: True} if base else usual
        self._carriers = self._bases | {name: usual[name] for name in usual if name != self._base}
        #: The stamp of the link that carried the motion of the last pose, in s.
        self.stamp = 0.0
        self._way: _Way = [], []  # that of the last pose

    def on_transforms(
        self,
        now: float,
        transforms: Iterable[tuple[float, str, str, Transform3D]],
        own: bool,
        static: bool,
    ) -> None:
        """Each is a stamp, a parent, a child and its placement."""
        heard = math.inf if static else now
        for stamp, parent, child, placement in transforms:
            parent, child = parent.lstrip("/"), child.lstrip("/")
            has_room = child in self._links or len(self._links) < _MAX_FRAMES
            if placement.valid and parent != child and has_room:
                self._add(_Link(parent, child, placement, stamp, own, heard, heard, static))

    def locate(self, now: float, frame: str, timeout: float) -> Transform3D | None:
        """The base in `frame`, if it has moved in tf just `now`. Raises InputError if it is lost.

        The moving link nearest to the base carries the motion. Those above it only correct that,
        and may have been silent for `timeout` s.
        """
        frame = frame.lstrip("/")
        if not (way := self._way_of_base(now, frame, timeout)):
            for base, shared in self._bases.items():
                if links := next(self._chains(base, shared)):
                    raise _no_transform(frame, links[-1].parent)
            raise _no_transform(frame, next(iter(self._bases)))
        moving = _moving(way)
        if not moving or moving[0].renewed != now:
            return None
        for link in moving:
            if self._is_stale(link, now, timeout):
                raise _no_transform(link.parent, f"{link.child} lately")
        self.stamp, self._way = moving[0].stamp, way
        return _across(*way)

    def mount(self, frame: str) -> Transform3D | None:
        """A sensor's frame on the base. Its driver may have left out the robot's name."""
        frame = frame.lstrip("/")
        if not frame or frame in self._carriers:
            return Transform3D()
        for base, shared in self._carriers.items():
            for name in (frame, *(prefix + frame for prefix in self._prefixes)):
                for way in filter(_is_confirmed, self._ways(name, base, shared)):
                    # Two bodies that are only tracked in one room are not mounted on each other.
                    if all(link.static for link in way[1]):
                        return _across(*way)
        return None

    def _add(self, new: _Link) -> None:
        links = self._links.setdefault(new.child, [])
        source = new.parent, new.own, new.static
        for index, old in enumerate(links):
            if (old.parent, old.own, old.static) == source:
                links[index] = new if new.static else self._continued(old, new)
                if len(links) > 1 and not new.static:  # the frame moves, whatever else was said
                    links[:] = [link for link in links if not link.static or link.own > new.own]
                return
        if len(links) >= _MAX_PARENTS:
            links.remove(min(reversed(links), key=lambda link: (link.confirmed, link.heard)))
        links.append(new)
        links.sort(key=lambda link: (not link.own, not link.static))

    def _continued(self, old: _Link, new: _Link) -> _Link:
        """A moving link after its next message.

        One wild correction would spoil every pose until the next, so a leap must be repeated.
        """
        if not old.skipped and new.placement != old.placement and self._moves_base(old, new):
            return old._replace(heard=new.heard, skipped=True)
        repeated = new.stamp and new.stamp == old.stamp
        return new._replace(renewed=old.renewed if repeated else new.renewed, confirmed=True)

    def _moves_base(self, old: _Link, new: _Link) -> bool:
        """Whether a link corrects the last pose, and this change to it would make the pose leap."""
        up = self._way[0]
        below = list(takewhile(lambda link: link.child != new.child, up))
        if len(below) == len(up) or all(link.static for link in below):
            return False
        base = _across(below, [])
        return is_jump(
            old.placement.compose(base).to_pose_2d(), new.placement.compose(base).to_pose_2d()
        )

    def _is_stale(self, link: _Link, now: float, timeout: float) -> bool:
        """A repeated stamp is no news of a base, but a localiser may be busy for a while."""
        patience = timeout if link.child in self._carriers else max(timeout, _STALL)
        return now - link.heard > timeout or now - link.renewed > patience

    def _way_of_base(self, now: float, frame: str, timeout: float) -> _Way | None:
        """The way from the base to `frame` that is least likely to rest on a stray message.

        Two names of the base need not be in one place, so in a tie it keeps the last one.
        """

        def merit(candidate: tuple[str, _Way]) -> tuple[bool, int, bool]:
            base, way = candidate
            live = sum(not self._is_stale(link, now, timeout) for link in _moving(way))
            above = (link.parent for link in way[0] if link.parent in self._bases)
            one_robot = all(name.rpartition("/")[0] == base.rpartition("/")[0] for name in above)
            return _is_confirmed(way), live, one_robot

        found = [
            (base, way)
            for base, shared in self._bases.items()
            for way in self._ways(base, frame, shared)
        ]
        if not found:
            return None
        base, way = max(found, key=merit) if len(found) > 1 else found[0]
        self._bases = {base: self._bases[base]} | self._bases
        return way

    def _chains(
        self, frame: str, shared: bool, below: tuple[str, ...] = ()
    ) -> Iterator[list[_Link]]:
        """Each series of links from a frame up to a root. There is one at least, if empty."""
        below, is_root = (*below, frame), True
        for link in self._links.get(frame, ()) if len(below) <= _MAX_DEPTH else ():
            if (shared or link.own) and link.parent not in below:
                is_root = False
                for chain in self._chains(link.parent, shared, below):
                    yield [link, *chain]
        if is_root:
            yield []

    def _ways(self, start: str, end: str, shared: bool) -> Iterator[_Way]:
        downs = list(islice(self._chains(end, shared), _MAX_CHAINS))
        for up in islice(self._chains(start, shared), _MAX_CHAINS):
            for down in downs:
                above_end = [end, *(link.parent for link in down)]
                for depth, frame in enumerate([start, *(link.parent for link in up)]):
                    if frame in above_end:
                        # Only a loop, from a stray link, can lead to a lower frame after this.
                        del above_end[above_end.index(frame) :]
                        yield up[:depth], down[: len(above_end)]


def _moving(way: _Way) -> list[_Link]:
    """The links that are not static, from the start of the way on."""
    return [link for links in way for link in links if not link.static]


def _is_confirmed(way: _Way) -> bool:
    return all(link.confirmed for links in way for link in links)


def _across(up: list[_Link], down: list[_Link]) -> Transform3D:
    start, end = (
        reduce(Transform3D.compose, (link.placement for link in reversed(links)), Transform3D())
        for links in (up, down)
    )
    return end.inverse().compose(start) if down else start


def _no_transform(parent: str, child: str) -> InputError:
    return InputError(FaultCode.NO_FRAME.fault(frames=f"{parent} to {child}"))
