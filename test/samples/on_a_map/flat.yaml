format: 1
robots: 4
map: map.yaml
obstacles: [[[4, 1], [5, 1], [5, 2]]]
regions:
  west: {polygon: [[0, 0], [3, 0], [3, 3], [0, 3]]}
  middle: {polygon: [[3.5, 0], [6, 0], [6, 3], [3.5, 3]]}
  east: {polygon: [[6.5, 0], [9.5, 0], [9.5, 3], [6.5, 3]]}
target: {west: 1, middle: 1, east: 2}
initial: {west: 4}
control: {law: relay, max_rate: 1}
robot: {max_speed: 0.5}
