robots: 9
regions:
  dock: {polygon: [[0, 0], [3, 0], [3, 3], [0, 3]]}
  packing: {polygon: [[3, 0], [6, 0], [6, 3], [3, 3]]}
  shelves: {polygon: [[6, 0], [9, 0], [9, 3], [6, 3]]}
initial: {dock: 9}
target: {packing: 4, shelves: 2, dock: rest}
control: {law: relay, max_rate: 1}
charging: {region: dock, below: 20%, until: 90%, wait: 60}
