# Three rooms behind doors that take one robot at a time: 0.6 m wide, in walls 0.3 m thick.
robots: 12
regions:
  west: {polygon: [[0, 0], [3, 0], [3, 1.2], [3.3, 1.2], [3.3, 1.8], [3, 1.8], [3, 3], [0, 3]]}
  middle: {polygon: [[3.3, 0], [6.8, 0], [6.8, 2], [7.1, 2], [7.1, 2.6], [6.8, 2.6], [6.8, 3], [3.3, 3]]}
  east: {polygon: [[7.1, 0], [10.1, 0], [10.1, 3], [7.1, 3]]}
initial: {west: 12}
target: {west: 3, middle: 3, east: 6}
control: {max_rate: 0.1, latency: 0.5}
