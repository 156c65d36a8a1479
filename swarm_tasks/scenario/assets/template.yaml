# A swarm_tasks scenario. `swarm-tasks show FILE` checks and draws it; `swarm-tasks demo FILE` runs it.
format: 1

robots: 12

# Each region is a polygon of [x, y] corners, in metres. Regions must not overlap.
regions:
  dock: {polygon: [[0, 0], [3, 0], [3, 4], [0, 4]]}
  hall: {polygon: [[3, 0], [6, 0], [6, 4], [3, 4]]}
  workshop: {polygon: [[6, 0], [10, 0], [10, 4], [6, 4]]}
# Or replace `regions` with a grid of square cells, which are named r1, r2, ... row by row:
#   grid: {rows: 2, columns: 3, cell: 4.0}
# Or give names only, for tasks that have no location. You must then list the `edges`:
#   regions: [dock, hall, workshop]
# To start from a Nav2 map instead: swarm-tasks init --map MAP.yaml FILE

# Optional: polygons that robots must not enter.
#   obstacles: [[[4, 1], [5, 1], [5, 2], [4, 2]]]

# Robots may move between regions that share a border. To choose these edges yourself, list them all:
#   edges: [[dock, hall], [hall, workshop]]   # in both directions
#   one_way: [[workshop, dock]]               # from the first to the second only

# How many robots each region needs: percentages, shares that sum to 1, or head counts that sum to
# `robots`. A region that is left out gets 0. You can also write a list, in the order of `regions`.
target: {dock: 25%, hall: 25%, workshop: 50%}
# Or give fixed head counts, and let all other robots wait in the region marked `rest`:
#   target: {hall: 3, workshop: 6, dock: rest}

# Optional: the regions that are filled first, in this order, when robots are short.
#   priority: [workshop, hall]

# Optional: several kinds of robot, in place of `robots`. Each takes what it leaves out from `robot`.
# A target may then ask for a trait, and a start for a kind. Kinds need the law relay or auto.
#   kinds:
#     plain: {robots: 9}
#     scout: {robots: 3, traits: [camera], radius: 0.15, max_speed: 0.5}
#   target: {hall: 3, workshop: {camera: 2, any: 4}, dock: rest}

# Optional: where robots charge, and at which battery levels they start and stop charging.
# A charging robot does not count towards the target.
#   charging: {region: dock, below: 20%, until: 90%}

# Optional: where the robots start. Simulations begin like this, and the law is tuned for this start.
initial: {dock: 12}

# Optional: how robots decide to move. The default law is certified; the numbers are the defaults.
control:
  # auto tries the laws certified and relay, and keeps the better one. In a building, write relay.
  # The other laws are open_loop, proportional and lmi.
  law: auto
  max_rate: 0.2    # 1/s: the highest rate at which a robot leaves a region; about 1 suits a building
  latency: 0.6     # s: how old the head counts may be when a robot acts on them
  # Robots decide on their next move while they drive. To make them park in each region first:
  #   decide: on_arrival

# Optional: the robots' size and limits. These are the defaults, which fit a TurtleBot3 Burger.
robot:
  radius: 0.105          # m
  max_speed: 0.22        # m/s
  max_turn: 2.84         # rad/s
  max_acceleration: 1.0  # m/s^2; the robot must be able to brake this hard
