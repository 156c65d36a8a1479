# Format 1. Every later release must read this file as it stands.
format: 1
robots: 20
regions:
  Küche: {polygon: [[0, 0], [4, 0], [4, 3], [0, 3]]}
  Zone A: {polygon: [[4, 0], [10, 0], [10, 6], [7, 6], [7, 3], [4, 3]]}
  no: {polygon: [[4, 3], [7, 3], [7, 6], [4, 6]]}
  007: {polygon: [[0, 3], [4, 3], [4, 6], [0, 6]]}
edges: [[Küche, Zone A], [Zone A, no], [no, 007]]
one_way: [[007, Küche]]
initial: {Küche: 15, 007: 5}
target: [10%, 50%, 25%, 15%]
control: {law: certified, max_rate: 0.25, latency: 0.5}
robot: {radius: 0.1, max_speed: 0.3, max_turn: 2.0}
