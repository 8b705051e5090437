version: 1
lanes:
  nodes:
    store_sw: [4, 3]
    south_1: [7, 3]
    south_2: [10, 3]
    south_3: [13, 3]
    store_se: [16, 3]
    east_1: [16, 9]
    store_ne: [16, 15]
    north_1: [13, 15]
    north_2: [10, 15]
    north_3: [7, 15]
    west_1: [4, 12]
    west_2: [4, 9]
    west_3: [4, 6]
    rack_a: [7, 6]
    rack_b: [13, 6]
    rack_c: [13, 12]
    goods_in: [1, 9]
    shipping: [10, 0]
    truck_park_1: [13, 18]
    truck_park_2: [10, 18]
    truck_park_3: [7, 18]
    truck_park_4: [1, 6]
    south_door: [19, 3]
    middle_door: [19, 9]
    north_door: [19, 15]
    hall_sw: [22, 3]
    hall_w: [22, 9]
    hall_nw: [22, 15]
    aisle_s1: [26, 3]
    aisle_s2: [30, 3]
    hall_se: [36, 3]
    aisle_m1: [26, 9]
    aisle_m2: [30, 9]
    hall_e: [36, 9]
    aisle_n1: [26, 15]
    aisle_n2: [30, 15]
    hall_ne: [36, 15]
    inspection: [33, 9]
    line_1: [30, 1]
    line_2: [30, 11]
    line_3: [30, 17]
    packing: [38, 9]
    cart_park_1: [26, 1]
    cart_park_2: [26, 7]
    cart_park_3: [26, 11]
    cart_park_4: [26, 17]
  edges:
    - {from: store_sw, to: south_1, one_way: true}
    - {from: south_1, to: south_2, one_way: true}
    - {from: south_2, to: south_3, one_way: true}
    - {from: south_3, to: store_se, one_way: true}
    - {from: store_se, to: east_1, one_way: true}
    - {from: east_1, to: store_ne, one_way: true}
    - {from: store_ne, to: north_1, one_way: true}
    - {from: north_1, to: north_2, one_way: true}
    - {from: north_2, to: north_3, one_way: true}
    - from: north_3
      to: west_1
      one_way: true
      via: [[6.07, 14.85], [5.24, 14.43], [4.57, 13.76], [4.15, 12.93]]
    - {from: west_1, to: west_2, one_way: true, speed: 0.5}
    - {from: west_2, to: west_3, one_way: true, speed: 0.5}
    - {from: west_3, to: store_sw, one_way: true}
    - {from: north_2, to: south_2, one_way: true}
    - [south_1, rack_a]
    - [south_3, rack_b]
    - [north_1, rack_c]
    - [west_2, goods_in]
    - [south_2, shipping]
    - [north_1, truck_park_1]
    - [north_2, truck_park_2]
    - [north_3, truck_park_3]
    - [west_3, truck_park_4]
    - [store_se, south_door]
    - [east_1, middle_door]
    - [store_ne, north_door]
    - [hall_sw, south_door]
    - [hall_w, middle_door]
    - [hall_nw, north_door]
    - [hall_sw, aisle_s1]
    - [aisle_s1, aisle_s2]
    - [aisle_s2, hall_se]
    - [hall_w, aisle_m1]
    - [aisle_m1, aisle_m2]
    - [aisle_m2, inspection]
    - [inspection, hall_e]
    - [hall_nw, aisle_n1]
    - [aisle_n1, aisle_n2]
    - [aisle_n2, hall_ne]
    - [hall_sw, hall_w]
    - [hall_w, hall_nw]
    - [hall_se, hall_e]
    - [hall_e, hall_ne]
    - [aisle_s2, line_1]
    - [aisle_m2, line_2]
    - [aisle_n2, line_3]
    - [hall_e, packing]
    - [aisle_s1, cart_park_1]
    - [aisle_m1, cart_park_2]
    - [aisle_m1, cart_park_3]
    - [aisle_n1, cart_park_4]
fleets:
  trucks:
    robots: 4
    vehicle:
      radius: 0.7
      speed: 1.0
      acceleration: 0.5
      turn_rate: 0.8
      reverse: true
    load_time: 10 s
    unload_time: 10 s
    parking: [truck_park_1, truck_park_2, truck_park_3, truck_park_4]
    sources: [rack_a, rack_b, rack_c, goods_in]
    destinations: [shipping]
  carts:
    robots: 3
    vehicle: {radius: 0.35, speed: 1.2, acceleration: 1.0, turn_rate: 1.5,
              battery: {range: 1500, charge_time: 5 min, start: 0.5}}
    load_time: 5 s
    unload_time: 5 s
    parking: [cart_park_1, cart_park_2, cart_park_3]
    chargers: [cart_park_4]
    sources: [packing]
    destinations: [line_1, line_2, line_3, inspection]
stations:
  south: {dock: south_door, capacity: 2}
  middle: {dock: middle_door, capacity: 2}
  north: {dock: north_door, capacity: 2}
tasks:
  rate: 110/h
