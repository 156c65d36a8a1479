# No region is convex: a U, an L and a zigzag.
robots: 12
regions:
  u: {polygon: [[0, 0], [5, 0], [5, 4], [3.2, 4], [3.2, 1.6], [1.8, 1.6], [1.8, 4], [0, 4]]}
  l: {polygon: [[3.2, 4], [5, 4], [5, 4.4], [8, 4.4], [8, 6], [3.2, 6]]}
  z: {polygon: [[6.4, 4.4], [6.4, 1.5], [8.5, 1.5], [8.5, 0], [10, 0], [10, 3], [8, 3], [8, 4.4]]}
initial: {u: 12}
target: {u: 3, l: 3, z: 6}
control: {max_rate: 0.1, latency: 0.5}
