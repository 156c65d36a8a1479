"""Simulates robots as rigid bodies in MuJoCo, to test the driving against independent physics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, IntArray, as_points
from swarm_tasks.errors import InputError
from swarm_tasks.floor.area import Area
from swarm_tasks.geometry.walls import boxes_behind
from swarm_tasks.scenario.model import Robot, Scenario
from swarm_tasks.simulation.obstacles import UnmappedObstacle
from swarm_tasks.simulation.planar import World, advance_along_arcs
from swarm_tasks.simulation.robot_models import RobotModels

_GRAVITY = 9.81  # m/s²
#: MuJoCo's geom group for the robots' bodies and the walls, which are what a scan can hit.
_SOLID_GROUP = 1
_GEOM_GROUPS = 6  # the number of groups that MuJoCo has
#: What a robot can touch: the geom with this number, or an obstacle.
_Solid = int | UnmappedObstacle


@dataclass(frozen=True)
class _Tuning:
    """The physical model. A robot has a TurtleBot3 Burger's proportions at any radius.

    In a mixed fleet the body of every robot is as tall as that of the widest, so that every scanner
    sees every robot, and no robot fits under another.
    """

    #: MuJoCo's time step, in s. It must stay well below the contacts' time constant of 0.01 s.
    timestep: float = 0.004
    #: A robot's mass divided by the cube of its radius, in kg/m³. It gives a Burger its 1 kg.
    density: float = 870.0
    #: The wheels' friction coefficient, for rubber on a hard floor. With less, the wheels slip
    #: sooner.
    friction: float = 0.9
    #: The thickness of a wall, in m. It must exceed the distance that a robot drives in a time
    #: step.
    wall_thickness: float = 0.02
    #: The thickness of the plates that form an obstacle's sides, in m. A plate can protrude this
    #: far at a sharp corner, so it is thinner than a wall.
    plate_thickness: float = 0.002
    #: A wheel's radius, in robot radii.
    wheel_radius: float = 0.31
    #: Half the distance between the wheels, in robot radii.
    half_track: float = 0.76
    #: A caster's radius, in robot radii.
    caster_radius: float = 0.1
    #: The body's height, in robot radii.
    height: float = 1.5
    #: The gap under the body, in caster radii. It leaves room for the casters and for tilting.
    ground_clearance: float = 1.5
    #: The distance of each caster from the axle, in robot radii. It keeps them under the body.
    caster_offset: float = 0.8
    #: The height of the front caster's centre, in caster radii. Above 1 the caster is off the
    #: floor, so that the two casters cannot lift the wheels.
    front_caster_height: float = 1.1
    #: How far the centre of mass is behind the axle, in robot radii, so that the robot rests on its
    #: wheels and its rear caster.
    centre_of_mass_offset: float = 0.1
    #: The height of the centre of mass, in robot radii. A higher one tilts the robot more easily.
    centre_of_mass_height: float = 0.45
    #: The body's moments of inertia about a horizontal and the vertical axis, in mass × radius².
    #: With larger values, the robot tilts and turns more sluggishly.
    tilt_inertia: float = 0.3
    yaw_inertia: float = 0.35
    #: The inertia of a motor and its gears, in body mass × wheel radius². Without it, the light
    #: wheels would change speed too abruptly for the time step.
    motor_inertia: float = 0.3
    #: The body's mass divided by a wheel's mass. It is large, so the wheels add little to the mass.
    body_to_wheel_mass: float = 30
    #: The time in which a motor corrects a speed error, in s. With a longer time, the wheels lag
    #: behind their commands.
    motor_time_constant: float = 0.02
    #: Bodies that separate for less than this time, in s, count as one contact. Otherwise a body
    #: that bounces would count many times.
    contact_debounce: float = 0.5
    #: An uncommanded robot slower than this, in m/s and rad/s, is reported as stationary. A body at
    #: rest vibrates on its contacts, by less than any encoder would show.
    rest_speed: float = 1e-3


_TUNING = _Tuning()


def require_mujoco() -> None:
    """Raises InputError if MuJoCo is not installed."""
    if find_spec("mujoco") is None:
        raise InputError(
            'the simulator mujoco is not installed; in the checkout, run: pip install ".[mujoco]"'
        )


def _robot_xml(robot: Robot, number: int, height: float) -> str:
    """Returns the MJCF of a cylinder on two driven wheels, with a caster behind and ahead.

    The cylinder's top is `height` m above the floor.
    """
    r = robot.radius
    wheel = _TUNING.wheel_radius * r
    caster = _TUNING.caster_radius * r
    mass = _TUNING.density * r**3
    extra_height = height - _TUNING.height * r
    half_height = (
        (_TUNING.height - _TUNING.ground_clearance * _TUNING.caster_radius) * r + extra_height
    ) / 2
    centre_height = height - half_height
    tilt_inertia = _TUNING.tilt_inertia * mass * r * r
    inertia = f"{tilt_inertia} {tilt_inertia} {_TUNING.yaw_inertia * mass * r * r}"
    centre_of_mass = f"{-_TUNING.centre_of_mass_offset * r} 0 {_TUNING.centre_of_mass_height * r}"
    armature = _TUNING.motor_inertia * mass * wheel**2
    caster_x = _TUNING.caster_offset * r
    front_caster_z = _TUNING.front_caster_height * caster
    wheels = "".join(
        f"""<body pos="0 {side * _TUNING.half_track * r} {wheel}">
              <joint name="{name}_{number}" axis="0 1 0" armature="{armature}"/>
              <geom class="wheel" size="{wheel}" mass="{mass / _TUNING.body_to_wheel_mass}"/>
            </body>"""
        for name, side in (("left", 1), ("right", -1))
    )
    return f"""<body name="robot_{number}">
      <freejoint/>
      <inertial pos="{centre_of_mass}" mass="{mass}" diaginertia="{inertia}"/>
      <geom class="solid" type="cylinder" size="{r} {half_height}" pos="0 0 {centre_height}"/>
      <geom class="caster" size="{caster}" pos="{-caster_x} 0 {caster}"/>
      <geom class="caster" size="{caster}" pos="{caster_x} 0 {front_caster_z}"/>
      {wheels}
    </body>"""


def _to_wheels(robot: Robot) -> Array:
    """Returns the matrix that turns a row of linear and angular speed into the wheels' speeds."""
    half_track = _TUNING.half_track * robot.radius
    return np.array([[1, 1], [-half_track, half_track]]) / (_TUNING.wheel_radius * robot.radius)


def _obstacle_xml(obstacle: UnmappedObstacle, height: float) -> str:
    """Returns the MJCF of a fixed body with a plate along each side, so it need not be convex."""
    thickness = _TUNING.plate_thickness
    boxes = boxes_behind(obstacle.walls, thickness)
    return f"<body>{_boxes_xml(boxes, thickness, height)}</body>"


def _boxes_xml(boxes: Array, thickness: float, height: float) -> str:
    """Returns the MJCF of solid boxes, from rows of x, y, yaw and length."""
    return "".join(
        f'<geom class="solid" type="box" size="{length / 2} {thickness / 2} {height}" '
        f'pos="{x} {y} {height}" euler="0 0 {yaw}"/>'
        for x, y, yaw, length in boxes.tolist()
    )


def _motors_xml(robot: Robot, number: int) -> str:
    """Returns the MJCF of the motors of a robot's two wheels."""
    mass = _TUNING.density * robot.radius**3
    wheel = _TUNING.wheel_radius * robot.radius
    gain = mass * wheel**2 / _TUNING.motor_time_constant
    torque = _TUNING.friction * mass * _GRAVITY * wheel  # enough to spin a wheel on the floor
    return "".join(
        f'<velocity joint="{name}_{number}" kv="{gain}" forcerange="{-torque} {torque}"/>'
        for name in ("left", "right")
    )


def _world_xml(models: RobotModels, ground: Area, obstacles: Sequence[UnmappedObstacle]) -> str:
    """Returns the MJCF of the floor, its walls, the robots with their motors, and the obstacles.

    The obstacles come last, so that the numbers of the other bodies and geoms never change.
    """
    height = _TUNING.height * float(models.radius.max(initial=ground.spacing.radius))
    thickness = _TUNING.wall_thickness
    friction = _TUNING.friction
    walls = _boxes_xml(ground.wall_boxes(thickness), thickness, height)
    robots = "".join(_robot_xml(models[k], k, height) for k in range(len(models)))
    motors = "".join(_motors_xml(models[k], k) for k in range(len(models)))
    return f"""<mujoco>
      <compiler angle="radian"/>
      <option timestep="{_TUNING.timestep}"
              integrator="implicitfast" cone="elliptic" jacobian="sparse"/>
      <default>
        <geom solref="0.01 1"/>
        <default class="solid"><geom contype="2" conaffinity="2" group="{_SOLID_GROUP}"/></default>
        <default class="wheel"><geom conaffinity="0" priority="1" friction="{friction}"/></default>
        <default class="caster"><geom conaffinity="0" priority="1" condim="1"/></default>
      </default>
      <worldbody>
        <geom type="plane" size="0 0 1" contype="0"/>
        {walls}
        {robots}
        {"".join(_obstacle_xml(obstacle, height) for obstacle in obstacles)}
      </worldbody>
      <actuator>{motors}</actuator>
    </mujoco>"""


class PhysicsWorld(World):
    """A `World` whose robots roll, slip and collide, with walls along the floor's outline.

    Each base ramps its wheel speeds within the robot's limits, and friction determines the
    resulting motion. `contacts` counts MuJoCo's contacts, including those with a wall or an
    obstacle.
    """

    def __init__(
        self,
        scenario: Scenario,
        robots: int | None = None,
        seed: int | None = None,
        noise: float = 0.0,
        poses: ArrayLike | None = None,
        obstacles: Sequence[UnmappedObstacle] = (),
        kinds: Sequence[str] | None = None,
    ) -> None:
        require_mujoco()
        import mujoco

        super().__init__(scenario, robots, seed, noise, poses, obstacles, kinds)
        count = len(self.poses)
        self._mujoco: Any = mujoco
        #: The obstacles that the model contains.
        self._modelled_obstacles = self.present_obstacles
        self._model, self._data = self._compile()
        self._bodies = [self._model.body(f"robot_{k}").id for k in range(count)]
        self._ramped_commands = np.zeros((count, 2))
        #: The drive of each distinct body: a mask of its robots, and the matrix that turns their
        #: linear and angular speeds into the speeds of the left and the right wheel.
        self._drives = [
            (members, _to_wheels(robot)) for robot, members in self.models.masks_by_body().items()
        ]
        self._synced_poses = np.full((count, 3), np.nan)
        self._leftover_time = 0.0
        #: The last time at which each pair of solid geoms or obstacles was in contact.
        self._last_contact: dict[tuple[_Solid, _Solid], float] = {}
        #: Each robot's pose by wheel odometry. It starts at the true pose, and drifts with slip.
        self.odometry = self.poses.copy()
        self._apply_teleports()

    @property
    def _joint_positions(self) -> Array:
        """A view with one row for each robot: its free joint, and then its two wheels."""
        return np.reshape(self._data.qpos, (len(self.poses), -1))

    @property
    def _joint_velocities(self) -> Array:
        """A view with the same rows as `_joint_positions`."""
        return np.reshape(self._data.qvel, (len(self.poses), -1))

    def _compile(self) -> tuple[Any, Any]:
        """Returns MuJoCo's model of the world with the present obstacles, and new data for it."""
        xml = _world_xml(self.models, self.floor.whole, self.present_obstacles)
        model = self._mujoco.MjModel.from_xml_string(xml)
        return model, self._mujoco.MjData(model)

    def _apply_obstacles(self) -> None:
        """Compiles the model again if the obstacles have changed. The robots keep their motion."""
        if self._modelled_obstacles != self.present_obstacles:
            self._modelled_obstacles, before = self.present_obstacles, self._data
            self._model, self._data = self._compile()
            for field in ("time", "qpos", "qvel", "qacc_warmstart"):
                setattr(self._data, field, getattr(before, field))
            self._mujoco.mj_kinematics(self._model, self._data)

    def _solid_of(self, geom: int) -> _Solid:
        """Returns the obstacle that a geom is a side of, or else the geom itself."""
        index = self._model.geom_bodyid[geom] - self._model.nbody + len(self._modelled_obstacles)
        return self._modelled_obstacles[int(index)] if index >= 0 else geom

    def _apply_teleports(self) -> None:
        """Moves the MuJoCo body of each robot whose row of `poses` a caller has changed."""
        (moved,) = (self.poses != self._synced_poses).any(axis=1).nonzero()
        if len(moved):
            x, y, yaw = self.poses[moved].T
            zero = np.zeros(len(moved))
            upright = x, y, zero, np.cos(yaw / 2), zero, zero, np.sin(yaw / 2)
            self._joint_positions[moved, :7] = np.column_stack(upright)
            self._joint_velocities[moved] = 0.0
            self._synced_poses = self.poses.copy()
            self._mujoco.mj_kinematics(self._model, self._data)

    def _move(self, dt: float) -> None:
        self._apply_obstacles()
        self._apply_teleports()
        solid = self._model.geom_group == _SOLID_GROUP
        data = self._data
        max_change = self.models.accelerations * _TUNING.timestep
        steps, self._leftover_time = divmod(self._leftover_time + dt + 1e-12, _TUNING.timestep)
        wheel_angles = self._joint_positions[:, 7:].copy()
        starts = as_points(self.poses[:, :2]).copy()
        wheel_speeds = np.reshape(data.ctrl, (-1, 2))  # a view
        for _ in range(int(steps)):
            self._ramped_commands += np.clip(
                self._commands - self._ramped_commands, -max_change, max_change
            )
            for members, to_wheels in self._drives:
                wheel_speeds[members] = self._ramped_commands[members] @ to_wheels
            self._mujoco.mj_step(self._model, data)
            pairs = data.contact.geom
            for geoms in pairs[solid[pairs[:, 0]]].tolist():
                a, b = map(self._solid_of, geoms)
                last_contact = self._last_contact.get((a, b), -math.inf)
                if data.time > last_contact + _TUNING.contact_debounce:
                    self.contacts += 1
                self._last_contact[a, b] = data.time
        wheel_turns = self._joint_positions[:, 7:] - wheel_angles
        motions = np.zeros_like(wheel_turns)
        for members, to_wheels in self._drives:
            motions[members] = wheel_turns[members] @ np.linalg.inv(to_wheels)
        advance_along_arcs(self.odometry, *motions.T)
        w, x, y, z = self._joint_positions[:, 3:7].T
        self.poses[:, :2] = self._joint_positions[:, :2]
        self.poses[:, 2] = yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        self._synced_poses = self.poses.copy()
        linear = self._joint_velocities[:, 0] * np.cos(yaw) + self._joint_velocities[:, 1] * np.sin(
            yaw
        )
        self.velocities[:] = np.column_stack((linear, self._joint_velocities[:, 5]))
        nearly_still = abs(self.velocities).max(axis=1) < _TUNING.rest_speed
        self.velocities[~self._ramped_commands.any(axis=1) & nearly_still] = 0
        self._measure_gaps(starts)

    def _ranges(self, rays: int, scanning: IntArray) -> Array:
        self._apply_obstacles()
        self._apply_teleports()
        groups = (np.arange(_GEOM_GROUPS) == _SOLID_GROUP).astype(np.uint8)
        ranges = np.zeros((len(scanning), rays))
        scanner_height = self.models.radius.max(initial=0.0)
        hit_geoms = np.zeros(rays, dtype=np.int32)
        for row, i in zip(ranges, scanning.tolist(), strict=True):
            x, y, yaw = self.poses[i]
            angles = yaw + np.arange(rays) * (math.tau / rays)
            beams = np.column_stack((np.cos(angles), np.sin(angles), np.zeros(rays))).ravel()
            origin = np.array([x, y, scanner_height])
            self._mujoco.mj_multiRay(
                *(self._model, self._data, origin, beams, groups, True, self._bodies[i]),
                *(hit_geoms, row, None, rays, self.scan_range),
            )
        ranges[ranges < 0] = math.inf
        return ranges


#: The world class for each value of the parameter `simulator`.
WORLDS: dict[str, type[World]] = {"builtin": World, "mujoco": PhysicsWorld}
