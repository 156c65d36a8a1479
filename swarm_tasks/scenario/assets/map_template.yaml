# A swarm_tasks scenario. `swarm-tasks edit FILE` opens it in the browser; `swarm-tasks demo FILE` runs it.
format: 1

robots: $robots

# The path of a Nav2 map, relative to this file. Robots may drive anywhere in the map's free space.
map: $map

# Each region is a zone on the map: a polygon of [x, y] corners, in metres in the map's frame.
# Zones need not touch each other, and may cover furniture and walls.
regions:
$regions

# Optional: polygons that robots must not enter, such as stairs, glass, or space behind a window
# that the map shows as free.
#   obstacles: [[[2, 2], [3, 2], [3, 3], [2, 3]]]

# How many robots each zone needs: head counts that sum to `robots`, or percentages.
$target

# Where the robots start in simulations.
$initial

control:
  law: relay       # suits a building; auto would also try certified, and keep the better one
  max_rate: 1.0    # 1/s: the highest rate at which a robot leaves a zone
  latency: 0.6     # s: how old the head counts may be when a robot acts on them

# Enter your robots' size and limits. The speeds below are those of a TurtleBot3 Burger.
robot:
  radius: $radius          # m
  max_speed: 0.22        # m/s
  max_turn: 2.84         # rad/s
  max_acceleration: 1.0  # m/s^2; the robot must be able to brake this hard
