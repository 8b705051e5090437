# A site small enough for physics: two fleets of three, and two stations in the wall between them.
#   harr up small.yaml --robots gazebo   # or mujoco
#   ros2 launch harr_ros gazebo.launch.py scenario:=small.yaml
version: 1
grid: |
  ......#......
  .............
  ..##..#..##..
  ......#......
  ..##..#..##..
  .............
  ......#......
cell_size: 0.8  # metres
load_time: 1
unload_time: 1

fleets:
  upstream:
    robots: 3
    parking: [[0, 0], [2, 0], [0, 6]]
    sources: [[1, 3], [3, 6]]
  downstream:
    robots: 3
    parking: [[12, 0], [10, 0], [12, 6]]
    destinations: [[11, 3], [9, 6]]

stations:
  north: {dock: [6, 1], capacity: 2}
  south: {dock: [6, 5], capacity: 2}

tasks:
  rate: 0.08
