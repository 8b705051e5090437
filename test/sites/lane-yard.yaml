# The least plant on lanes: a truck on a one-way loop with a curve, a cart, and one task.
version: 1
lanes:
  nodes:
    {garage: [-2.5, 0], a: [0, 0], b: [2.5, 0], c: [4.5, 1], d: [0, 3], dock: [6.5, 1],
     e: [8.5, 1], f: [8.5, 2.5], shed: [10.5, 1]}
  edges:
    - [garage, a]
    - {from: a, to: b, one_way: true}
    - {from: b, to: c, one_way: true, speed: 0.6, via: [[3.5, 0.3]]}
    - {from: c, to: d, one_way: true, via: [[4.5, 3]]}
    - {from: d, to: a, one_way: true}
    - [c, dock]
    - [dock, e]
    - [e, f]
    - [e, shed]
load_time: 1 s
unload_time: 1 s
fleets:
  trucks:
    robots: 1
    vehicle: {radius: 0.6, speed: 1.2, acceleration: 0.8, turn_rate: 1.2, reverse: true}
    parking: [garage]
  carts:
    robots: 1
    vehicle: {radius: 0.3, speed: 1.5, acceleration: 1.5, turn_rate: 2.5}
    parking: [shed]
stations:
  hatch: {dock: dock}
tasks: {file: lane-yard.csv}
