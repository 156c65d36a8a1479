# nine_regions for turtlesim and Gazebo: 21 larger, slower robots, from a corner into the middle row.
robots: 21
grid: {rows: 3, columns: 3, cell: 3.5}
initial: [13, 1, 1, 1, 1, 1, 1, 1, 1]
target: [1, 1, 1, 5, 5, 5, 1, 1, 1]
control: {law: certified, max_rate: 0.2, latency: 0.6}
robot: {radius: 0.1, max_speed: 0.5, max_turn: 3.0}
