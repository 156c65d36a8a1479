"""Driving a robot to a parking spot. From the top down:

- `trip_manager` starts, redirects and ends trips. A `trip` yields the commands for one of them, and
  its `stall_detector` says when to give up.
- `barriers` holds the blockages and closed areas, and `rerouter` says when they make a robot turn
  back.
- `motion_stack` holds the parts that are built for one floor and serve every trip on it.
- `motion_planner` is the planner among those parts. Its `route_planner` and `spot_selector` choose
  the route and the parking spot.
- If the agent drives, `path_follower` computes velocities with `lane`, `steering` and
  `passage_queue`, and `progress_checker` triggers the `recoveries`. `passage_turns` asks the
  counter for a turn in a passage for one robot.
- If an external navigator such as Nav2 drives, `navigator_goals` chooses where each goal lies, and
  `goal_sender` chooses when to send it.
- `task_goals` holds the trip to one exact pose inside the region, which task software asks for.
- `silent_neighbours` handles the robots whose poses have stopped arriving.
- `base_commander` is the last stage before the base, and adds the stops that are due.
"""
