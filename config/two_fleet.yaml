# Two fleets in a warehouse. Upstream robots bring payloads from the racks to four handover
# stations in the middle wall, and downstream robots take them on. See docs/scenario.md.
version: 1
map: warehouse.map  # relative to this file; a cell is [column, row from the top]
cell_size: 1.0      # metres
load_time: 2        # steps
unload_time: 2

places:  # names for cells, usable here, in task files and in orders
  press: [6, 5]
  lathe: [12, 8]
  mill: [3, 14]
  welding: [10, 20]
  paint: [29, 5]
  assembly: [23, 11]
  packing: [30, 17]
  shipping: [24, 20]

fleets:
  upstream:
    robots: 12  # named upstream_1 to upstream_12, starting on the first parking cells
    parking: [[0, 0], [2, 0], [4, 0], [6, 0], [8, 0], [10, 0], [12, 0], [14, 0],
              [0, 25], [2, 25], [4, 25], [6, 25], [8, 25], [10, 25], [12, 25], [14, 25]]
    sources: [press, lathe, mill, welding]
  downstream:
    robots: 12
    parking: [[19, 0], [21, 0], [23, 0], [25, 0], [27, 0], [29, 0], [31, 0], [33, 0],
              [19, 25], [21, 25], [23, 25], [25, 25], [27, 25], [29, 25], [31, 25], [33, 25]]
    destinations: [paint, assembly, packing, shipping]

stations:  # one dock cell that both fleets reach, and a buffer of `capacity` payloads
  h1: {dock: [17, 3], capacity: 1}
  h2: {dock: [17, 9], capacity: 1}
  h3: {dock: [17, 16], capacity: 1}
  h4: {dock: [17, 22], capacity: 1}

tasks:
  rate: 0.1  # random tasks per step, from any source to any destination
