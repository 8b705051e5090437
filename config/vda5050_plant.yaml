# A small plant for VDA 5050 vehicles: three trucks on a one-way loop, and three carts.
#   make vda5050
version: 1

lanes:
  nodes:
    loop_sw: [3, 3]
    loop_s: [7, 3]
    loop_se: [11, 3]
    loop_ne: [11, 9]
    loop_n1: [8.5, 9]
    loop_n2: [6, 9]
    loop_w: [3, 6]
    rack_a: [7, 5.5]
    rack_b: [0.5, 6]
    shipping: [7, 0.5]
    truck_park_1: [8.5, 11.5]
    truck_park_2: [6, 11.5]
    truck_park_3: [0.5, 3]
    south_door: [13.5, 3]
    north_door: [13.5, 9]
    hall_sw: [16, 3]
    hall_nw: [16, 9]
    hall_s: [19, 3]
    hall_n: [19, 9]
    hall_se: [22, 3]
    hall_e: [22, 6]
    hall_ne: [22, 9]
    line_1: [19, 5]
    line_2: [22, 11]
    packing: [24, 6]
    cart_park_1: [19, 1]
    cart_park_2: [19, 11]
    cart_park_3: [22, 1]
  edges:
    - {from: loop_sw, to: loop_s, one_way: true}
    - {from: loop_s, to: loop_se, one_way: true}
    - {from: loop_se, to: loop_ne, one_way: true}
    - {from: loop_ne, to: loop_n1, one_way: true}
    - {from: loop_n1, to: loop_n2, one_way: true}
    - from: loop_n2
      to: loop_w
      one_way: true
      via: [[5.07, 8.85], [4.24, 8.43], [3.57, 7.76], [3.15, 6.93]]
    - {from: loop_w, to: loop_sw, one_way: true, speed: 0.8}
    - [loop_s, rack_a]
    - [loop_w, rack_b]
    - [loop_s, shipping]
    - [loop_n1, truck_park_1]
    - [loop_n2, truck_park_2]
    - [loop_sw, truck_park_3]
    - [loop_se, south_door]
    - [loop_ne, north_door]
    - [hall_sw, south_door]
    - [hall_nw, north_door]
    - [hall_sw, hall_s]
    - [hall_s, hall_se]
    - [hall_se, hall_e]
    - [hall_e, hall_ne]
    - [hall_ne, hall_n]
    - [hall_n, hall_nw]
    - [hall_nw, hall_sw]
    - [hall_s, line_1]
    - [hall_ne, line_2]
    - [hall_e, packing]
    - [hall_s, cart_park_1]
    - [hall_n, cart_park_2]
    - [hall_se, cart_park_3]

load_time: 6 s  # what the virtual vehicles take
unload_time: 6 s

fleets:
  trucks:
    robots: 3
    vehicle: {radius: 0.6, speed: 1.2, acceleration: 2.0, turn_rate: 3.0}
    parking: [truck_park_1, truck_park_2, truck_park_3]
    sources: [rack_a, rack_b]
    destinations: [shipping]
  carts:
    robots: 3
    vehicle: {radius: 0.35, speed: 1.5, acceleration: 2.0, turn_rate: 3.0}
    parking: [cart_park_1, cart_park_2, cart_park_3]
    sources: [packing]
    destinations: [line_1, line_2]

stations:
  south: {dock: south_door, capacity: 2}
  north: {dock: north_door, capacity: 2}

tasks:
  rate: 150/h
