# What gets more tasks through a plant on lanes? Copy this file and name your scenario and its
# fleets. Rates and durations need their units. See docs/planning-a-site.md.
site: ../lane_plant.yaml  # relative to this file
rate: 170/h               # near its limit, so that service times show each gain
duration: 1 h             # the first quarter is warm-up
seeds: 3

studies:  # each runs every combination of its lists
  robots:
    robots.trucks: [3, 4]
    robots.carts: [2, 3]
  speed:
    speed.trucks: [0.6, 1.0, 1.5]  # m/s; `speed` alone would vary every fleet
  handling:
    load_time.trucks: [5 s, 10 s, 20 s]
  stations:
    capacity: [1, 2]
    docks: [1, 2, 3]  # keeps the scenario's first stations, and removes the lanes to the rest
