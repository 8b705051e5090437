# config/small.yaml with vehicles: small enough for physics.
version: 1
grid: |
  ......#......
  .............
  ..##..#..##..
  ......#......
  ..##..#..##..
  .............
  ......#......
load_time: 2 s
unload_time: 2 s
fleets:
  upstream:
    robots: 3
    vehicle: {reverse: true}
    parking: [[0, 0], [2, 0], [0, 6]]
    sources: [[1, 3], [3, 6]]
  downstream:
    robots: 3
    vehicle: {radius: 0.35, speed: 0.8}
    parking: [[12, 0], [10, 0], [12, 6]]
    destinations: [[11, 3], [9, 6]]
stations:
  north: {dock: [6, 1], capacity: 2}
  south: {dock: [6, 5], capacity: 2}
tasks:
  rate: 200/h
