# Three fleets in a chain, with flow both ways: stores <-> production <-> dispatch.
# A random task goes from any source to any destination, so it may stay within one fleet, cross
# one station, or pass through production on its way. See docs/scenario.md.
version: 1
grid: |  # '@' is blocked; a cell is [column, row from the top], both from 0
  ..............@..............@..............
  ..............@..............@..............
  ..............@..............@..............
  ..@@@@.@@@@.................................
  ..............@...@@....@@...@..............
  ..............@...@@....@@...@.....@@@@@....
  ..@@@@.@@@@...@..............@..............
  ..............@..............@..............
  ..............@..............@..............
  ..@@@@.@@@@...@..............@..............
  ..............@...@@....@@...@.....@@@@@....
  ..............@...@@....@@...@..............
  ..@@@@.@@@@.................................
  ..............@..............@..............
  ..............@..............@..............
  ..............@..............@..............

places:  # names for cells, usable here, in task files and in orders
  raw stock: [3, 5]
  spare parts: [9, 8]
  empties: [4, 11]
  line 1: [19, 6]
  line 2: [24, 9]
  finishing: [24, 6]
  goods in: [40, 7]
  gate A: [37, 4]
  gate B: [37, 11]

fleets:
  stores:
    robots: 6
    parking: [[1, 0], [4, 0], [7, 0], [10, 0], [1, 15], [4, 15], [7, 15], [10, 15]]
    sources: [raw stock, spare parts]
    destinations: [empties]
  production:
    robots: 8  # it also carries everything between the other two
    parking: [[16, 0], [19, 0], [22, 0], [25, 0], [27, 0],
              [16, 15], [19, 15], [22, 15], [25, 15], [27, 15]]
    sources: [finishing]
    destinations: [line 1, line 2]
  dispatch:
    robots: 6
    parking: [[32, 0], [35, 0], [38, 0], [41, 0], [32, 15], [35, 15], [38, 15], [41, 15]]
    sources: [goods in]
    destinations: [gate A, gate B]

stations:  # each joins the two fleets beside its dock, and serves both directions
  north_west: {dock: [14, 3], capacity: 1}
  south_west: {dock: [14, 12], capacity: 1}
  north_east: {dock: [29, 3], capacity: 1}
  south_east: {dock: [29, 12], capacity: 1}

tasks:
  rate: 0.08  # random tasks per step
