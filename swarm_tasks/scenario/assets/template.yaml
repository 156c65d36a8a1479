# A swarm_tasks scenario. `swarm-tasks show FILE` checks and draws it; `swarm-tasks demo FILE` runs it.
format: 1

robots: 12

# The floor, in metres. Regions must not overlap. Their order is the order of every list below.
regions:
  dock: {polygon: [[0, 0], [3, 0], [3, 4], [0, 4]]}
  hall: {polygon: [[3, 0], [6, 0], [6, 4], [3, 4]]}
  workshop: {polygon: [[6, 0], [10, 0], [10, 4], [6, 4]]}
# In place of those, square cells named r1, r2, ... row by row:
#   grid: {rows: 2, columns: 3, cell: 4.0}
# or tasks that have no place, which then need edges:
#   regions: [dock, hall, workshop]
# To start from a robot's map instead: swarm-tasks init --map MAP.yaml FILE

# Optional: polygons to keep out of.
#   obstacles: [[[4, 1], [5, 1], [5, 2], [4, 2]]]

# Regions that share a stretch of border are adjacent. To choose the edges yourself, list them all:
#   edges: [[dock, hall], [hall, workshop]]   # both ways
#   one_way: [[workshop, dock]]

# Where the swarm should be: percentages, shares that sum to 1, or head counts that sum to `robots`.
# A region that is left out gets 0. A list with an entry for each region will do too.
target: {dock: 25%, hall: 25%, workshop: 50%}
# Or fixed head counts, with the spares in one region:
#   target: {hall: 3, workshop: 6, dock: rest}

# Optional: a robot whose battery is low goes there, out of the count, until it is full.
#   charging: {region: dock, below: 20%, until: 90%}

# Optional: where the swarm starts. Simulations begin here, and the design is tuned for it.
initial: {dock: 12}

# Optional. Without them the law is certified, and the rest is as here.
control:
  law: auto        # tries certified and relay; in a building, name relay. Also open_loop, proportional, lmi
  max_rate: 0.2    # 1/s: how often one robot may leave a region; about 1 suits a building
  latency: 0.6     # s: how old the counts may be when a robot acts on them
  # With a floor, robots go on deciding while they drive. To have them park in each region first:
  #   decide: on_arrival

# Optional; these are the defaults, a TurtleBot3 Burger's.
robot:
  radius: 0.105          # m
  max_speed: 0.22        # m/s
  max_turn: 2.84         # rad/s
  max_acceleration: 1.0  # m/s^2; the robot must be able to brake this hard
