# A made-up building of 10.5 by 7.5 m, in the form that Nav2's map saver writes.
image: building.png
mode: trinary
resolution: 0.05
origin: [-0.5, -0.5, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
