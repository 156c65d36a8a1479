# Edges between regions that share no border: one trip crosses a third region, one crosses a gap.
robots: 12
regions:
  a: {polygon: [[0, 0], [3, 0], [3, 3], [0, 3]]}
  b: {polygon: [[3, 0], [6, 0], [6, 3], [3, 3]]}
  c: {polygon: [[3, 3], [6, 3], [6, 6], [3, 6]]}
  d: {polygon: [[8, 4], [11, 4], [11, 7], [8, 7]]}
edges: [[a, b], [a, c], [c, d]]
initial: {a: 12}
target: {a: 2, b: 3, c: 3, d: 4}
control: {max_rate: 0.1, latency: 0.5}
