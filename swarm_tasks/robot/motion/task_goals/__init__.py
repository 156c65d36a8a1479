"""Driving a robot to a goal that its task software has chosen, inside the robot's region.

The agent's `TaskGoalManager` starts and cancels these drives, by the state of the robot.

- `task_trip` is the drive to one goal. `goal_checks` tests the goal against the floor, and
  `occupancy_check` against the other robots.
- If the agent drives, `final_turn` turns the robot to the goal's heading. If a navigator drives,
  `task_goal_sender` sends it the goal, and follows the outcome.
"""
