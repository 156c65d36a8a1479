# One TurtleBot3 Burger and two squares of 1.5 m. The robot starts in the middle of `here`,
# facing `there`, so the frame of its wheel odometry coincides with the floor's frame.
robots: 1
regions:
  here: {polygon: [[-0.75, -0.75], [0.75, -0.75], [0.75, 0.75], [-0.75, 0.75]]}
  there: {polygon: [[0.75, -0.75], [2.25, -0.75], [2.25, 0.75], [0.75, 0.75]]}
initial: {here: 1}
target: {there: 1}
control: {law: relay, max_rate: 1}
