# Traffic goes anticlockwise round a block.
robots: 12
regions:
  south: {polygon: [[0, 0], [5, 0], [5, 2], [0, 2]]}
  east: {polygon: [[5, 0], [7, 0], [7, 4], [5, 4]]}
  north: {polygon: [[2, 4], [7, 4], [7, 6], [2, 6]]}
  west: {polygon: [[0, 2], [2, 2], [2, 6], [0, 6]]}
one_way: [[south, east], [east, north], [north, west], [west, south]]
initial: {south: 12}
target: {south: 3, east: 3, north: 3, west: 3}
control: {max_rate: 0.1, latency: 0.5}
