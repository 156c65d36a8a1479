# The scenario of bag_mixed. A plain robot relieves the only scout, and a second camera is lacking.
kinds:
  plain: {robots: 2}
  scout: {robots: 1, traits: [camera], radius: 0.2}
robot: {radius: 0.1, max_speed: 1}
regions:
  dock: {polygon: [[0, 0], [2.5, 0], [2.5, 2.5], [0, 2.5]]}
  packing: {polygon: [[2.5, 0], [5, 0], [5, 2.5], [2.5, 2.5]]}
  inspection: {polygon: [[5, 0], [7.5, 0], [7.5, 2.5], [5, 2.5]]}
initial: {dock: {plain: 2}, packing: {scout: 1}}
target: {inspection: {camera: 2}, packing: 1, dock: rest}
priority: [inspection]
control: {law: relay, max_rate: 2}
