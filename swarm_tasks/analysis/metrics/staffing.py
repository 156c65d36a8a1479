"""The main result of a shift: for what share of the time each region had the robots it needs."""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.analysis.filling import filled_places
from swarm_tasks.analysis.history import NOWHERE, SERVING, TRAVELLING, History
from swarm_tasks.analysis.run import Run
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.places import Places
from swarm_tasks.robot.state import DUTY_CODES
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import Duty


def staffed_regions(
    scenario: Scenario, regions: IntArray, states: IntArray, duties: IntArray
) -> IntArray:
    """Returns the region that a robot staffs, or NOWHERE, for each entry of the arrays.

    A robot staffs the region that it is in, which `regions` gives, unless it is halted, withdrawn,
    out of order or has left to charge. A robot with a low battery that stays parked at its task
    until its replacement arrives has not left yet.
    """
    chargers = scenario.index[scenario.charging.region] if scenario.charging else NOWHERE
    is_available = np.isin(duties, [DUTY_CODES[Duty.FREE], DUTY_CODES[Duty.BUSY]])
    awaits_replacement = (duties == DUTY_CODES[Duty.CHARGING]) & (regions != chargers)
    can_work = np.where(
        states == SERVING, is_available | awaits_replacement, is_available & (states == TRAVELLING)
    )
    return np.where(can_work, regions, NOWHERE)


def needed_robots(scenario: Scenario, fleet_size: int) -> IntArray:
    """Returns the robots that each region needs, with `fleet_size` robots on or off duty.

    Unlike the target, this does not shrink while robots are away. The `rest` region needs none.
    """
    if scenario.rest:
        return np.array(scenario.fixed)
    return scenario.target_counts(min(scenario.robots, fleet_size))


@dataclass(frozen=True)
class Staffing:
    """The robots that staffed each region, and the robots that it needed, shape (times, regions).

    Each row holds from its entry of `times`, in s, until the next. The last row only marks the end.
    In a mixed fleet, `staff` counts only the robots that fill a place.
    """

    times: Array
    staff: IntArray
    needed: IntArray

    @property
    def vacancies(self) -> IntArray:
        """The robots that each region lacked, shape (times, regions)."""
        return (self.needed - self.staff).clip(min=0)

    def masks(self, region: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Returns the rows in which a region was fully staffed, and those in which it was not.

        A row in which the region needed no robots is in neither. Without `region`, the masks are
        for all regions at once.
        """
        columns = slice(None) if region is None else [region]
        needed = self.needed[:, columns]
        has_vacancy = np.asarray((self.staff[:, columns] < needed).any(axis=1))
        return (needed.sum(axis=1) > 0) & ~has_vacancy, has_vacancy

    def share(self, region: int | None = None, during: np.ndarray | bool = True) -> float:
        """Returns the share of the time for which a region, or every region, was fully staffed.

        Only the rows in the mask `during` count. The result is NaN if no robot was needed in them.
        """
        durations = np.diff(self.times, append=self.times[-1]) * during
        staffed, short = (float(durations[mask].sum()) for mask in self.masks(region))
        return staffed / (staffed + short) if staffed + short else np.nan

    def intervals(self, mask: np.ndarray) -> Array:
        """Returns the start and the end in s of each unbroken series of rows, shape (n, 2)."""
        changes = np.flatnonzero(np.diff(mask[:-1], prepend=False, append=False))
        return self.times[changes].reshape(-1, 2)


def is_shift(run: Run) -> bool:
    """Returns whether a run is a shift: one that has spares, charging or robots that were busy."""
    scenarios = [stretch.policy.scenario for stretch in run.stretches]
    return any(scenario.rest or scenario.charging for scenario in scenarios) or any(
        len(robot.duty_intervals(Duty.BUSY, run.end)) for robot in run.robots
    )


def shift_staffing(run: Run) -> Staffing | None:
    """Returns a shift's staffing, or None if the run is no shift or never needed any robots."""
    if not is_shift(run):
        return None

    def staffed_by(robot: History, times: Array) -> IntArray:
        return staffed_regions(
            run.scenario, robot.location_at(times), robot.state_at(times), robot.duty_at(times)
        )

    working = run.count(staffed_by, run.times)
    staff, needed = working.sum(axis=2), np.empty_like(run.counts)
    for stretch in run.stretches:
        scenario, rows = stretch.policy.scenario, stretch.rows
        needed[rows] = needed_robots(scenario, len(run.robots))
        if scenario.kinds and stretch.places:
            staff[rows], needed[rows] = _staffed_places(run, stretch.places, working[rows])
    if not needed[:-1].any():
        return None
    return Staffing(run.times, staff, needed)


def _staffed_places(run: Run, places: Places, working: IntArray) -> tuple[IntArray, IntArray]:
    """Returns a mixed fleet's `staff`, and its need, shape (regions,), as for `needed_robots`.

    `working` has the robots that staff each region, shape (times, regions, kinds).
    """
    scenario = places.scenario
    fleet = np.zeros_like(working[0])
    for robot in run.robots:
        if len(regions := robot.regions[robot.regions != NOWHERE]):
            fleet[regions[-1], robot.kind] += 1
    if fleet.sum() > scenario.robots:
        fleet = scenario.initial_kind_counts()
    needed = np.array(scenario.fixed) if scenario.rest else places.quotas(fleet)
    sizes = np.full(len(working), fleet.sum())
    return filled_places(places, working, working.sum(axis=2), sizes), needed
