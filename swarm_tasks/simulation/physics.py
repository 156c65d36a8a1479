"""Robots as rigid bodies in MuJoCo, which judges the driving by physics that we did not write."""

import math
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, IntArray, as_places
from swarm_tasks.errors import InputError
from swarm_tasks.floor.area import Area
from swarm_tasks.scenario.model import Robot, Scenario
from swarm_tasks.simulation.planar import World, advance

_STEP = 0.004  # s
_DENSITY = 870.0  # kg/m³ of a cube of one radius, which gives a Burger its 1 kg
_GRAVITY = 9.81
_GRIP = 0.9  # rubber on a hard floor
_WALL = 0.02  # m thick
# A Burger's proportions, in radii.
_WHEEL, _HALF_TRACK, _CASTER, _HEIGHT = 0.31, 0.76, 0.1, 1.5
_BOUNCE = 0.5  # s: bodies that part for less than this are in one contact
_SEEN = 1  # the group of the bodies and the walls, which a scan meets


def require_mujoco() -> None:
    if find_spec("mujoco") is None:
        raise InputError(
            'the simulator mujoco is not installed; in the checkout, run: pip install ".[mujoco]"'
        )


def _robot_xml(robot: Robot, number: int) -> str:
    """A cylinder on two driven wheels. It leans on a caster behind, or on one ahead."""
    r, wheel, caster = robot.radius, _WHEEL * robot.radius, _CASTER * robot.radius
    mass, half = _DENSITY * r**3, (_HEIGHT - 1.5 * _CASTER) * r / 2
    inertia = f"{0.3 * mass * r * r} {0.3 * mass * r * r} {0.35 * mass * r * r}"
    wheels = "".join(
        f"""<body pos="0 {side * _HALF_TRACK * r} {wheel}">
              <joint name="{name}_{number}" axis="0 1 0" armature="{0.3 * mass * wheel**2}"/>
              <geom class="wheel" size="{wheel}" mass="{mass / 30}"/>
            </body>"""
        for name, side in (("left", 1), ("right", -1))
    )
    return f"""<body name="robot_{number}">
      <freejoint/>
      <inertial pos="{-0.1 * r} 0 {0.45 * r}" mass="{mass}" diaginertia="{inertia}"/>
      <geom class="solid" type="cylinder" size="{r} {half}" pos="0 0 {_HEIGHT * r - half}"/>
      <geom class="caster" size="{caster}" pos="{-0.8 * r} 0 {caster}"/>
      <geom class="caster" size="{caster}" pos="{0.8 * r} 0 {1.1 * caster}"/>
      {wheels}
    </body>"""


def _world_xml(robot: Robot, robots: int, ground: Area) -> str:
    mass, wheel, height = _DENSITY * robot.radius**3, _WHEEL * robot.radius, _HEIGHT * robot.radius
    walls = "".join(
        f'<geom class="solid" type="box" size="{length / 2} {_WALL / 2} {height}" '
        f'pos="{x} {y} {height}" euler="0 0 {yaw}"/>'
        for x, y, yaw, length in ground.wall_boxes(_WALL).tolist()
    )
    # A motor makes up a difference in speed within 20 ms, and can spin its wheel on the floor.
    gain, torque = mass * wheel**2 / 0.02, _GRIP * mass * _GRAVITY * wheel
    motors = "".join(
        f'<velocity joint="{name}_{k}" kv="{gain}" forcerange="{-torque} {torque}"/>'
        for k in range(robots)
        for name in ("left", "right")
    )
    return f"""<mujoco>
      <compiler angle="radian"/>
      <option timestep="{_STEP}" integrator="implicitfast" cone="elliptic" jacobian="sparse"/>
      <default>
        <geom solref="0.01 1"/>
        <default class="solid"><geom contype="2" conaffinity="2" group="{_SEEN}"/></default>
        <default class="wheel"><geom conaffinity="0" priority="1" friction="{_GRIP}"/></default>
        <default class="caster"><geom conaffinity="0" priority="1" condim="1"/></default>
      </default>
      <worldbody>
        <geom type="plane" size="0 0 1" contype="0"/>
        {walls}
        {"".join(_robot_xml(robot, k) for k in range(robots))}
      </worldbody>
      <actuator>{motors}</actuator>
    </mujoco>"""


class PhysicsWorld(World):
    """A `World` whose robots roll, slip and collide, and whose outline is walls.

    A base ramps its wheels' speeds within the robot's limits, and the rest is up to friction.
    `contacts` are MuJoCo's own, and include those with a wall.
    """

    def __init__(
        self,
        scenario: Scenario,
        robots: int | None = None,
        seed: int | None = None,
        noise: float = 0.0,
        poses: ArrayLike | None = None,
    ) -> None:
        require_mujoco()
        import mujoco

        super().__init__(scenario, robots, seed, noise, poses)
        count = len(self.poses)
        self._mujoco: Any = mujoco
        self._model = mujoco.MjModel.from_xml_string(
            _world_xml(self._robot, count, self._floor.whole)
        )
        self._data = mujoco.MjData(self._model)
        self._bodies = [self._model.body(f"robot_{k}").id for k in range(count)]
        self._solid = self._model.geom_group == _SEEN
        # A row for each robot: its free joint, and then its two wheels.
        self._positions = self._data.qpos.reshape(count, -1)
        self._rates = self._data.qvel.reshape(count, -1)
        self._ramped = np.zeros((count, 2))
        self._placed = np.full((count, 3), np.nan)
        self._unstepped = 0.0
        self._touched: dict[tuple[int, int], float] = {}  # when each pair of solids last did
        #: Each robot's pose by its wheels alone. It starts true, and drifts as they slip.
        self.odometry = self.poses.copy()
        self._place()

    def _place(self) -> None:
        """Carry the robots whose `poses` have been written to."""
        (moved,) = (self.poses != self._placed).any(axis=1).nonzero()
        if len(moved):
            x, y, yaw = self.poses[moved].T
            zero = np.zeros(len(moved))
            upright = x, y, zero, np.cos(yaw / 2), zero, zero, np.sin(yaw / 2)
            self._positions[moved, :7], self._rates[moved] = np.column_stack(upright), 0.0
            self._placed = self.poses.copy()
            self._mujoco.mj_kinematics(self._model, self._data)

    def _move(self, dt: float) -> None:
        self._place()
        robot, data = self._robot, self._data
        wheel, half_track = _WHEEL * robot.radius, _HALF_TRACK * robot.radius
        to_wheels = np.array([[1, 1], [-half_track, half_track]]) / wheel
        most = np.array([robot.max_acceleration, robot.max_turn_acceleration]) * _STEP
        steps, self._unstepped = divmod(self._unstepped + dt + 1e-12, _STEP)
        before, starts = self._positions[:, 7:].copy(), as_places(self.poses[:, :2]).copy()
        for _ in range(int(steps)):
            self._ramped += np.clip(self._commands - self._ramped, -most, most)
            data.ctrl[:] = (self._ramped @ to_wheels).ravel()
            self._mujoco.mj_step(self._model, data)
            pairs = data.contact.geom
            for a, b in pairs[self._solid[pairs[:, 0]]].tolist():
                self.contacts += data.time > self._touched.get((a, b), -math.inf) + _BOUNCE
                self._touched[a, b] = data.time
        advance(self.odometry, *((self._positions[:, 7:] - before) @ np.linalg.inv(to_wheels)).T)
        w, x, y, z = self._positions[:, 3:7].T
        self.poses[:, :2] = self._positions[:, :2]
        self.poses[:, 2] = yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        self._placed = self.poses.copy()
        linear = self._rates[:, 0] * np.cos(yaw) + self._rates[:, 1] * np.sin(yaw)
        self.velocities[:] = np.column_stack((linear, self._rates[:, 5]))
        # A body at rest still trembles on its contacts, by less than any encoder would show.
        self.velocities[~self._ramped.any(axis=1) & (abs(self.velocities).max(axis=1) < 1e-3)] = 0
        self._overlaps(starts)

    def _ranges(self, rays: int, who: IntArray) -> Array:
        self._place()
        groups = (np.arange(6) == _SEEN).astype(np.uint8)
        ranges, met = np.zeros((len(who), rays)), np.zeros(rays, dtype=np.int32)
        for row, i in zip(ranges, who.tolist(), strict=True):
            x, y, yaw = self.poses[i]
            angles = yaw + np.arange(rays) * (math.tau / rays)
            beams = np.column_stack((np.cos(angles), np.sin(angles), np.zeros(rays))).ravel()
            origin = np.array([x, y, self._robot.radius])
            self._mujoco.mj_multiRay(
                *(self._model, self._data, origin, beams, groups, True, self._bodies[i]),
                *(met, row, None, rays, self.scan_range),
            )
        ranges[ranges < 0] = math.inf
        return ranges


#: Our own simulators, by the name that a user gives.
WORLDS: dict[str, type[World]] = {"builtin": World, "mujoco": PhysicsWorld}
