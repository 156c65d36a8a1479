# A swarm_tasks scenario. `swarm-tasks edit FILE` opens it in the browser; `swarm-tasks demo FILE` runs it.
format: 1

robots: $robots

# A Nav2 map, relative to this file. Robots drive on all of its free ground.
map: $map

# Zones, in metres in the map's frame. They need not touch, and may cover furniture and walls.
regions:
$regions

# Polygons to keep out of, such as stairs, glass, or free ground that leaks through a window:
#   obstacles: [[[2, 2], [3, 2], [3, 3], [2, 3]]]

# Where the swarm should be: head counts that sum to `robots`, or percentages.
$target

# Where simulations start.
$initial

control:
  law: relay       # suits a building; auto would try certified beside it
  max_rate: 1.0    # 1/s: how often one robot may leave a zone
  latency: 0.6     # s: how old the counts may be when a robot acts on them

# Give your robots' own. The speeds are a TurtleBot3 Burger's.
robot:
  radius: $radius          # m
  max_speed: 0.22        # m/s
  max_turn: 2.84         # rad/s
  max_acceleration: 1.0  # m/s^2; the robot must be able to brake this hard
