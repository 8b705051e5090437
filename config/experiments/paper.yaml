# The studies of the HARR paper on both of its maps, with `lookahead` beside its policies, and the
# sensitivity to W, M_max and k_max. Run it with `harr sweep paper`; see docs/paper.md.
site: [empty, warehouse]  # generated, with 4 docks, one buffer slot each, and 12 + 12 robots
horizon: 60
steps: 4000
warmup: 1000
seeds: 5

studies:  # a run that several studies share is made once
  table:
    policy: [lookahead, harr, fixed-dock, start-res-buf]
    load: 0.15  # with 4 docks, a rate of 0.1
    seeds: 10
  load:
    policy: [lookahead, harr, fixed-dock]
    load: [0.05, 0.15, 0.3, 0.6]
  docks:
    policy: [lookahead, harr, fixed-dock]
    rate: 0.4  # about the limit of these sites
    docks: [2, 4, 8]
  buffer:
    policy: [lookahead, harr, fixed-dock]
    rate: 0.4
    capacity: [1, 2, 4]
  fleet:
    policy: [lookahead, harr, mono-sbtp]
    rate: 0.1
    robots: [5, 10, 15, 20, 25, 30, 35, 40, 45]
    seeds: 4
  fleet-saturated:
    policy: [lookahead, harr]
    rate: 0.7  # more than four docks can pass, so that every fleet has work to spare
    robots: [10, 24, 35, 45]
    seeds: 3
  horizon:
    policy: harr
    rate: 0.1
    horizon: [35, 60, 120]
  max-tasks:
    policy: harr
    rate: 0.1
    max_tasks: [1, 5, 20, 80]
  max-docks:
    policy: harr
    rate: 0.1
    max_docks: [1, 2, 8]
