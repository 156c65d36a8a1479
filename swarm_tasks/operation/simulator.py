"""What the simulator's process does in lock-step time, with or without ROS."""

import math

import numpy as np

from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.observer import Observer
from swarm_tasks.operation.run_limits import RunLimits
from swarm_tasks.parameters import Parameters
from swarm_tasks.simulation.bodies import SimulatedBodies
from swarm_tasks.simulation.lockstep.coordinator import Coordinator, step_length
from swarm_tasks.simulation.lockstep.pace import Pacer, read_speed
from swarm_tasks.simulation.lockstep.protocol import Progress


class Simulator:
    """It moves the bodies, coordinates and paces the steps, and says when the run is over."""

    def __init__(self, runtime: Runtime, parameters: Parameters) -> None:
        self._clock, scenario = runtime.clock, parameters.scenario()
        self.coordinator = Coordinator(
            parameters.names("participants", "the processes that do each step, itself included"),
            parameters.names("listeners", "the processes that only hear the steps"),
            step_length(scenario.control.latency),
        )
        speed = read_speed(parameters.setting("speed", 1.0, "the most simulated seconds a second"))
        if speed is None:
            raise InputError("speed: wall has no steps, so leave out the parameter 'lockstep'")
        self._pacer = Pacer(speed)
        self.bodies: SimulatedBodies | None = None
        if parameters.flag("bodies", True, "false for robots that have no place"):
            self.bodies = SimulatedBodies(runtime, parameters, scenario)
        self.observer = Observer(runtime)
        duration = parameters.setting("duration", "", "simulated s from the start to the end")
        self._limits = RunLimits(
            runtime,
            self.observer,
            math.inf if duration == "" else values.positive(duration, "duration"),
            parameters.flag("until_rest", False, "whether the run ends once the swarm rests"),
        )
        runtime.link.subscribe(runtime.channels.policy, self._on_policy)

    def _on_policy(self, policy: Policy) -> None:
        """The paper's laws are not held to `max_rate`, and may need shorter steps."""
        scenario = policy.scenario
        rates = policy.rates([scenario.initial_counts(), scenario.target_counts()])
        fastest = float(policy.law.reduce_by_source(np.add, rates).max(initial=0.0))
        self.coordinator.length = step_length(scenario.control.latency, fastest)

    @property
    def ending(self) -> str:
        return self._limits.ending

    def next_step_due(self, wall: float) -> float:
        """When the next step may begin by the wall clock. Call it once after each step."""
        if self._limits.elapsed == 0:
            self._pacer.start(self._clock.now(), wall)
        return self._pacer.due(self._clock.now(), wall)

    def progress(self) -> Progress:
        factor = self._pacer.real_time_factor
        return Progress(self._clock.now(), self._limits.elapsed, factor, ending=self.ending)
