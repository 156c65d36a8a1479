# Three kinds of robot staff a workshop. Only the scouts have a camera, and only the lifters a fork.
# A lifter is too wide for the door of the store. When robots are short, packing suffers first.
kinds:
  plain: {robots: 6}
  scout: {robots: 3, traits: [camera], radius: 0.12, max_speed: 0.6}
  lifter: {robots: 3, traits: [fork], radius: 0.28, max_speed: 0.35}
robot: {radius: 0.15, max_speed: 0.5, max_turn: 2.0}
regions:
  dock: {polygon: [[0, 0], [6, 0], [6, 6], [0, 6]]}
  hall: {polygon: [[6, 1.5], [15, 1.5], [15, 4.5], [6, 4.5]]}
  packing:
    polygon: [[6.2, 4.7], [7.6, 4.7], [7.6, 4.5], [9.2, 4.5], [9.2, 4.7], [10.5, 4.7], [10.5, 9], [6.2, 9]]
  store:
    polygon: [[10.7, 4.7], [12.5, 4.7], [12.5, 4.5], [13.2, 4.5], [13.2, 4.7], [14.8, 4.7], [14.8, 9], [10.7, 9]]
  loading:
    polygon: [[6.2, 1.3], [6.2, -3], [14.8, -3], [14.8, 1.3], [11.5, 1.3], [11.5, 1.5], [9.5, 1.5], [9.5, 1.3]]
  inspection: {polygon: [[15, 0], [20, 0], [20, 6], [15, 6]]}
# Two scouts begin in packing, where any robot would do, so other robots must relieve them.
initial: {dock: {plain: 6, scout: 1, lifter: 3}, packing: {scout: 2}}
target:
  inspection: {camera: 2, any: 1}
  loading: {fork: 2}
  store: {camera: 1, any: 1}
  packing: 3
  dock: rest
priority: [inspection, loading, store]
control: {law: relay, max_rate: 1.0, latency: 0.6}
