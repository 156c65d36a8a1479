from swarm_tasks.link.clock import Scheduler


def turns(times, prepare=lambda job: None):
    scheduler, ran = Scheduler(), []
    prepare(scheduler.every(0.0, 1.0, lambda: ran.append(True)))
    return [now for now in times if scheduler.run(now) or (ran and ran.pop())]


def test_a_job_keeps_its_phase_and_skips_the_turns_it_missed():
    assert turns([0.5, 1.2, 1.9, 2.0, 7.5, 7.9, 8.0]) == [1.2, 2.0, 7.5, 8.0]


def test_a_moved_job_runs_at_its_new_time_only():
    assert turns([0.3, 1.0, 1.3], lambda job: job.reschedule(0.25)) == [0.3, 1.3]


def test_jobs_go_on_when_simulated_time_is_reset():
    assert turns([100.0, 0.0, 0.5, 1.0]) == [100.0, 0.0, 1.0]
