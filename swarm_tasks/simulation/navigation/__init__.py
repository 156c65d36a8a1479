"""The simulator's stand-in for Nav2, which drives simulated robots to their goals.

`Navigator` runs the other parts. `RouteTracker` holds each robot's goal and route. `GoalAdjuster`
moves occupied goals, `Costmap` bends routes around crowds, and `Recoveries` helps blocked robots.
`LocalPlanner` chooses headings, and `VelocityController` turns them into velocities that the
`CollisionChecker` allows. `KeepOut` holds the obstacles that are not on the map, and closed areas.

Many lengths are in parking spacings or in safety margins (see `geometry.spacing`), so that
they scale with the robot. In a mixed fleet, each robot plans on the floor as it is for its own
body, and allows for the size of every other robot.

A leg is the straight line from a robot to its next waypoint.
"""
