free_thresh: 0.25
image: map.png
negate: 0
occupied_thresh: 0.65
origin:
- -0.5
- -0.5
- 0
resolution: 0.05
