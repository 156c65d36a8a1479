"""The tree of frames that tf describes, made robust against single wrong messages."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import islice, takewhile
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.sensing.outlier_filter import is_jump
from swarm_tasks.robot.sensing.transform_3d import Transform3D

#: The usual names of a base's frame, by REP 105 and REP 120.
_BASE_FRAMES = ("base_link", "base_footprint")


@dataclass(frozen=True)
class _Tuning:
    #: The most frames that are stored, and the longest chain of frames that is followed. They bound
    #: the memory and the time that a faulty publisher can cost.
    max_frames: int = 10_000
    max_depth: int = 64
    #: The most parents that a frame keeps, and the most chains that are followed up from a frame.
    #: A correct tree has one of each.
    max_parents: int = 4
    max_chains: int = 16
    #: The time in s for which a localiser may repeat its stamp. slam_toolbox does so while it
    #: matches a scan, and has been reported 8 s behind on a large map. The odometry updates the
    #: pose meanwhile.
    max_localiser_stall: float = 10.0


_TUNING = _Tuning()


class _Link(NamedTuple):
    """The latest transform from a parent frame to a child frame."""

    parent: str
    child: str
    transform: Transform3D
    stamp: float
    #: Whether the transform came on the robot's own tf topics, and not on the shared topics.
    own: bool
    #: The time at which the last message arrived. It is inf for a static transform.
    received: float
    #: The time at which the last message with a new stamp arrived.
    renewed: float
    #: Whether the link is static, or has been received more than once and so is no stray message.
    confirmed: bool
    #: Whether the last message was ignored, because it would have made the pose jump.
    skipped: bool = False

    @property
    def static(self) -> bool:
        return self.received == math.inf


class _Path(NamedTuple):
    """The links from each of two frames up to a common ancestor, lowest link first."""

    from_start: list[_Link]
    from_end: list[_Link]

    def moving_links(self) -> list[_Link]:
        """Returns the links that are not static, beginning at the start frame."""
        return [link for links in self for link in links if not link.static]

    def is_confirmed(self) -> bool:
        return all(link.confirmed for links in self for link in links)

    def transform(self) -> Transform3D:
        """Returns the pose of the start frame in the end frame."""
        start = _compose_chain(self.from_start)
        return _compose_chain(self.from_end).inverse().compose(start) if self.from_end else start


class TransformBuffer:
    """The latest transform of each frame that one robot has received.

    The robot's own tf topics take precedence. On the topics that all robots share, `base_link`
    could belong to any robot. There, only a base with the prefix `robot` counts, or the frame
    `base` if that is given.

    A frame keeps links to as many as `max_parents` parents, and keeps static and moving links
    apart. So one stray moving transform cannot displace a static transform, which is not sent
    again. A repeated moving transform can, and so can a static transform between the same frames.
    """

    def __init__(self, robot: str, base: str = "") -> None:
        self._links: dict[str, list[_Link]] = {}  # by child
        self._prefixes = [f"{name}/" for name in dict.fromkeys((robot, robot.rpartition("/")[2]))]
        usual = {prefix + name: True for prefix in self._prefixes for name in _BASE_FRAMES}
        usual |= dict.fromkeys(_BASE_FRAMES, False)
        given = base.lstrip("/")
        #: Each name that the base may have, and whether the shared topics count for that name.
        self._bases = {given: True} if base else usual
        #: The same for each frame that is fixed to the robot, and so may carry a sensor.
        self._body_frames = self._bases | {name: usual[name] for name in usual if name != given}
        #: The stamp in s of the moving link nearest to the base, for the last pose.
        self.stamp = 0.0
        self._last_path = _Path([], [])

    def on_transforms(
        self,
        now: float,
        transforms: Iterable[tuple[float, str, str, Transform3D]],
        own: bool,
        static: bool,
    ) -> None:
        """Takes a tf message, as the stamp, the parent, the child and the transform of each entry.

        `own` is true if the message came on the robot's own topic, and false for a shared topic.
        """
        received = math.inf if static else now
        for stamp, parent, child, transform in transforms:
            parent, child = parent.lstrip("/"), child.lstrip("/")
            has_room = child in self._links or len(self._links) < _TUNING.max_frames
            if transform.valid and parent != child and has_room:
                self._add(_Link(parent, child, transform, stamp, own, received, received, static))

    def take_base_pose(self, now: float, frame: str, timeout: float) -> Transform3D | None:
        """Returns the base's pose in `frame` if a new pose arrived at the time `now`, or else None.

        Only the moving link nearest to the base gives a new pose. The links above it are
        corrections, which may be up to `timeout` s old. The path to `frame` is remembered, so that
        later corrections can be tested for jumps.

        Raises:
            InputError: if a link is missing or stale.
        """
        frame = frame.lstrip("/")
        path = self._choose_base_path(now, frame, timeout)
        if path is None:
            for base, shared in self._bases.items():
                if links := next(self._chains(base, shared)):
                    raise _no_transform(frame, links[-1].parent)
            raise _no_transform(frame, next(iter(self._bases)))
        moving = path.moving_links()
        if not moving or moving[0].renewed != now:
            return None
        for link in moving:
            if self._is_stale(link, now, timeout):
                raise _no_transform(link.parent, f"{link.child} lately")
        self.stamp = moving[0].stamp
        self._last_path = path
        return path.transform()

    def mount(self, frame: str) -> Transform3D | None:
        """Returns the pose of a sensor's `frame` on the base, or None if tf does not give it.

        The sensor's driver may have left the robot's prefix out of `frame`.
        """
        frame = frame.lstrip("/")
        if not frame or frame in self._body_frames:
            return Transform3D()
        for base, shared in self._body_frames.items():
            for name in (frame, *(prefix + frame for prefix in self._prefixes)):
                for path in self._paths(name, base, shared):
                    # Two bodies that are only tracked in one room are not mounted on each other.
                    if path.is_confirmed() and all(link.static for link in path.from_end):
                        return path.transform()
        return None

    def _add(self, new: _Link) -> None:
        links = self._links.setdefault(new.child, [])
        source = new.parent, new.own, new.static
        for index, old in enumerate(links):
            if (old.parent, old.own, old.static) == source:
                links[index] = new if new.static else self._updated_link(old, new)
                if len(links) > 1 and not new.static:
                    # The frame evidently moves, so a static link to it is wrong, unless the static
                    # link came on the robot's own topic and the moving link did not.
                    links[:] = [link for link in links if not link.static or link.own > new.own]
                return
        if len(links) >= _TUNING.max_parents:
            links.remove(min(reversed(links), key=lambda link: (link.confirmed, link.received)))
        links.append(new)
        links.sort(key=lambda link: (not link.own, not link.static))

    def _updated_link(self, old: _Link, new: _Link) -> _Link:
        """Returns the moving link that results when the message `new` follows `old`.

        One wrong correction would affect every pose until the next correction, so a jump is
        accepted only with the second message.
        """
        if not old.skipped and new.transform != old.transform and self._makes_pose_jump(old, new):
            return old._replace(received=new.received, skipped=True)
        same_stamp = new.stamp and new.stamp == old.stamp
        return new._replace(renewed=old.renewed if same_stamp else new.renewed, confirmed=True)

    def _makes_pose_jump(self, old: _Link, new: _Link) -> bool:
        """Returns whether the link corrects the last pose, and its change makes that pose jump."""
        chain = self._last_path.from_start
        below = list(takewhile(lambda link: link.child != new.child, chain))
        if len(below) == len(chain) or all(link.static for link in below):
            return False
        base = _compose_chain(below)
        return is_jump(
            old.transform.compose(base).to_pose_2d(), new.transform.compose(base).to_pose_2d()
        )

    def _is_stale(self, link: _Link, now: float, timeout: float) -> bool:
        """Returns whether the link's messages have stopped, or repeat a stamp for too long."""
        is_base = link.child in self._body_frames
        stamp_timeout = timeout if is_base else max(timeout, _TUNING.max_localiser_stall)
        return now - link.received > timeout or now - link.renewed > stamp_timeout

    def _choose_base_path(self, now: float, frame: str, timeout: float) -> _Path | None:
        """Returns the path from the base to `frame` that is least likely to use a stray message.

        Two names of the base may have different poses, so in a tie the last chosen name is kept.
        """

        def rank(candidate: tuple[str, _Path]) -> tuple[bool, int, bool]:
            base, path = candidate
            fresh = sum(not self._is_stale(link, now, timeout) for link in path.moving_links())
            above = (link.parent for link in path.from_start if link.parent in self._bases)
            same_prefix = all(name.rpartition("/")[0] == base.rpartition("/")[0] for name in above)
            return path.is_confirmed(), fresh, same_prefix

        candidates = [
            (base, path)
            for base, shared in self._bases.items()
            for path in self._paths(base, frame, shared)
        ]
        if not candidates:
            return None
        base, path = max(candidates, key=rank) if len(candidates) > 1 else candidates[0]
        self._bases = {base: self._bases[base]} | self._bases
        return path

    def _chains(
        self, frame: str, shared: bool, visited: tuple[str, ...] = ()
    ) -> Iterator[list[_Link]]:
        """Yields each chain of links from `frame` up to a root. A root yields one empty chain.

        Links from the shared topics are followed only if `shared` is true.
        """
        visited = (*visited, frame)
        is_root = True
        for link in self._links.get(frame, ()) if len(visited) <= _TUNING.max_depth else ():
            if (shared or link.own) and link.parent not in visited:
                is_root = False
                for chain in self._chains(link.parent, shared, visited):
                    yield [link, *chain]
        if is_root:
            yield []

    def _paths(self, start: str, end: str, shared: bool) -> Iterator[_Path]:
        """Yields each path between two frames. A correct tree has at most one."""
        end_chains = list(islice(self._chains(end, shared), _TUNING.max_chains))
        for start_chain in islice(self._chains(start, shared), _TUNING.max_chains):
            for end_chain in end_chains:
                above_end = [end, *(link.parent for link in end_chain)]
                for depth, frame in enumerate([start, *(link.parent for link in start_chain)]):
                    if frame in above_end:
                        # Drop this common ancestor and the frames above it. A further match is
                        # possible only if a stray link has made a loop.
                        del above_end[above_end.index(frame) :]
                        yield _Path(start_chain[:depth], end_chain[: len(above_end)])


def _compose_chain(links: list[_Link]) -> Transform3D:
    """Returns the pose of the first link's child in the last link's parent."""
    return reduce(Transform3D.compose, (link.transform for link in reversed(links)), Transform3D())


def _no_transform(parent: str, child: str) -> InputError:
    return InputError(FaultCode.NO_FRAME.fault(frames=f"{parent} to {child}"))
