"""Records a real swarm in lock-step time, without ROS, while a script plays the operator."""

from swarm_tasks.bringup.in_process import InProcessRun
from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.operation.operator_orders import RobotOrder, StartOrder, StopOrder


class RecordedSwarm(InProcessRun):
    """A run of `demo --no-ros` that lasts `duration` s, and leaves its bag in `folder`.

    `options` are those of `simulation_plan`.
    """

    def __init__(self, scenario, folder, duration, **options):
        folder.mkdir(parents=True, exist_ok=True)
        self.bag = folder / "bag"
        plan = simulation_plan(scenario, bag=self.bag, speed="max", **{"seed": 1} | options)
        super().__init__(plan, folder / "logs", duration, until_rest=False)
        self._order = None

    @property
    def simulator(self):
        return self._simulator

    def record(self, script=(), each_step=lambda elapsed: None):
        """Runs the swarm, and returns the bag. Call it inside the `with` block.

        `script` has a time in s from the start, and a function to call then, for each action.
        """
        actions = sorted(script, key=lambda action: action[0])

        def act():
            elapsed = self.simulator.progress().elapsed
            if elapsed is not None:
                while actions and actions[0][0] <= elapsed + 1e-6:
                    actions.pop(0)[1]()
                each_step(elapsed)

        self.simulator.runtime.clock.every(0.1, act)
        self.run(lambda *_: None)
        return self.bag

    def stop(self):
        # Orders are dated by the wall clock, and a start lifts only a stop that is clearly older.
        self._give(StopOrder, age=100)

    def start(self):
        self._give(StartOrder, age=0)

    def withdraw(self, robot):
        RobotOrder(self.simulator.runtime).give({robot: 1})

    def retarget(self, words):
        self._design.retarget(words.split())

    def _give(self, kind, age):
        if self._order:
            self._order.close()
        runtime = self.simulator.runtime
        self._order = kind(runtime, self.simulator.observer, runtime.steady_time() - age)
        self._order.give()
