# Four regions without a floor, for robots that move in no time and react quickly to a wrong count.
robots: 12
regions: [a, b, c, d]
edges: [[a, b], [b, c], [c, d], [d, a]]
initial: [3, 3, 3, 3]
target: [3, 3, 3, 3]
control: {law: certified, max_rate: 1, latency: 0.6}
