"""The simulator process of a run in lock-step time, with or without ROS."""

import math

import numpy as np

from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.observer import Observer
from swarm_tasks.operation.run_limits import REST_TIME, RunLimits
from swarm_tasks.parameters import Parameters
from swarm_tasks.scenario import Scenario
from swarm_tasks.simulation.bodies import SimulatedBodies
from swarm_tasks.simulation.lockstep.coordinator import Coordinator, step_length
from swarm_tasks.simulation.lockstep.pace import Pacer, read_speed
from swarm_tasks.simulation.lockstep.protocol import Progress


class Simulator:
    """The simulated bodies, with the coordination and pacing of steps and the limits of the run."""

    def __init__(self, runtime: Runtime, parameters: Parameters, scenario: Scenario) -> None:
        self.runtime = runtime
        self._clock = runtime.clock
        self.coordinator = Coordinator(
            parameters.names(
                "participants", "the processes that run each step, including this one"
            ),
            parameters.names("listeners", "the processes that only receive the steps"),
            step_length(scenario.control.latency),
        )
        speed = read_speed(parameters.setting("speed", 1.0, "the highest real-time factor"))
        if speed is None:
            raise InputError("speed: wall has no steps, so leave out the parameter 'lockstep'")
        self._pacer = Pacer(speed)
        self.bodies: SimulatedBodies | None = None
        if parameters.flag(
            "bodies", True, "whether to simulate bodies; false for robots without a pose"
        ):
            self.bodies = SimulatedBodies(runtime, parameters, scenario)
        self.observer = Observer(runtime)
        duration = parameters.setting("duration", "", "simulated seconds from the start to the end")
        self._limits = RunLimits(
            runtime,
            self.observer,
            math.inf if duration == "" else values.read_positive(duration, "duration"),
            parameters.flag("until_rest", False, "whether the run ends once the swarm is at rest"),
            parameters.number("rest_time", REST_TIME, "the seconds of rest that end the run"),
        )
        runtime.link.subscribe(runtime.channels.policy, self._on_policy)

    def _on_policy(self, policy: Policy) -> None:
        """Shortens the step if the policy makes robots leave their regions quickly.

        The rates are evaluated, because the laws from the paper can exceed the scenario's
        `max_rate`. The simulator does not run a user's law, which keeps to `max_rate`. So does the
        law of a mixed fleet, whose rates do not follow from head counts.
        """
        scenario = policy.scenario
        max_exit_rate = scenario.control.max_rate
        if policy.law.has_code and not scenario.kinds:
            rates = policy.rates([scenario.initial_counts(), scenario.target_counts()])
            max_exit_rate = float(policy.law.reduce_by_source(np.add, rates).max(initial=0.0))
        self.coordinator.set_step_length(step_length(scenario.control.latency, max_exit_rate))

    @property
    def ending(self) -> str:
        """The reason why the run has ended, or an empty string while it continues."""
        return self._limits.ending

    def next_step_due(self, wall: float) -> float:
        """Records that a step ended at the wall time `wall`, and returns when the next may begin.

        Call it once after each step. Both times are in s.
        """
        if self._limits.elapsed == 0:
            self._pacer.start(self._clock.now(), wall)
        return self._pacer.due(self._clock.now(), wall)

    def progress(self) -> Progress:
        """Returns the simulated time, the real-time factor and the state of the run."""
        real_time_factor = self._pacer.real_time_factor
        return Progress(
            self._clock.now(), self._limits.elapsed, real_time_factor, ending=self.ending
        )
