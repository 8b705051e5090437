# How many robots, docks and buffer slots does a site need for its rate? Copy this file and name
# your scenario, or run `harr sweep sizing --set site=FILE`. See docs/planning-a-site.md.
site: ../two_fleet.yaml  # relative to this file; or a generated layout: empty, warehouse
rate: 0.2                # tasks a step; leave it out to use the scenario's own tasks
steps: 2000              # the first quarter is warm-up
seeds: 5

studies:  # each runs every combination of its lists
  robots:
    robots: [12, 16, 20, 24, 32]  # in all; `robots.upstream` would vary one fleet
  stations:
    capacity: [1, 2]
    docks: [1, 2, 3, 4]  # keeps the scenario's first stations, and walls up the rest
