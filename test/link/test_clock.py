"""When the scheduler runs a periodic job."""

from swarm_tasks.link.clock import Scheduler


def run_times(times, prepare=lambda job: None):
    """Runs a scheduler at each of `times`, and returns those at which a job of period 1 s ran."""
    scheduler = Scheduler()
    ran_at = []
    prepare(scheduler.every(0.0, 1.0, lambda: ran_at.append(now)))
    for now in times:
        scheduler.run(now)
    return ran_at


def test_a_job_keeps_its_phase_and_skips_the_runs_that_it_missed():
    assert run_times([0.5, 1.2, 1.9, 2.0, 7.5, 7.9, 8.0]) == [1.2, 2.0, 7.5, 8.0]


def test_a_rescheduled_job_runs_only_at_its_new_time():
    assert run_times([0.3, 1.0, 1.3], lambda job: job.reschedule(0.25)) == [0.3, 1.3]


def test_jobs_continue_when_simulated_time_is_reset():
    assert run_times([100.0, 0.0, 0.5, 1.0]) == [100.0, 0.0, 1.0]
