# Forty TurtleBot3 Burgers leave one dock, and nearly all must cross a hall where some stay.
robots: 40
regions:
  dock: {polygon: [[0, 0], [5, 0], [5, 5], [0, 5]]}
  hall: {polygon: [[5, 0], [9, 0], [9, 5], [5, 5]]}
  packing: {polygon: [[9, 0], [13, 0], [13, 5], [9, 5]]}
  shelves: {polygon: [[5, 5], [9, 5], [9, 9], [5, 9]]}
  returns: {polygon: [[5, -3], [11, -3], [11, -1], [8, -1], [8, 0], [5, 0]]}
initial: {dock: 40}
target: {dock: 6, hall: 4, packing: 12, shelves: 12, returns: 6}
control: {max_rate: 0.1, latency: 0.5}
