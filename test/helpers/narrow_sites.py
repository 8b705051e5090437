"""Random floors on which robots cannot pass each other, for property tests and benchmarks."""

from random import Random

from harr_ros.errors import InputError
from harr_ros.loading.scenario import build_scenario


def narrow_site(kind, seed, *, robots=None, policy=None):
    """Return a site of one of the KINDS, with sources and destinations but no tasks."""
    random = Random(f"{kind} {seed}")
    while True:
        spec = KINDS[kind](random, robots)
        try:
            return build_scenario(spec, name=f"{kind}-{seed}", folder=None, policy=policy)
        except InputError:
            continue


def _comb(random, robots):
    """A hall with dead-end aisles off it. Odd draws hand over to a second fleet."""
    robots, depth = robots or random.randint(6, 20), random.randint(3, 10)
    width, hall = max(robots + 2, random.randint(12, 24)), random.randint(3, 5)
    teeth = range(0, width, random.choice([2, 3]))
    aisle = "".join("." if x in teeth else "@" for x in range(width))
    rows = ["." * width] * hall + [aisle] * depth
    picks = [[x, hall + random.randrange(depth // 2, depth)] for x in teeth]
    fleet = {"robots": robots, "parking": [[x, 0] for x in range(1, robots + 1)]}
    if random.random() < 0.5:
        random.shuffle(picks)
        half = len(picks) // 2
        fleet |= {"sources": picks[:half], "destinations": picks[half:]}
        return {"grid": "\n".join(rows), "fleets": {"west": fleet}}
    docks = range(1, hall, 2)
    rows = [row + "@."[y in docks] + row[::-1] for y, row in enumerate(rows)]

    def mirror(cells):
        return [[2 * width - x, y] for x, y in cells]

    fleet["robots"] = max(1, robots // 2)
    east = fleet | {"parking": mirror(fleet["parking"]), "destinations": mirror(picks)}
    return {
        "grid": "\n".join(rows),
        "fleets": {"west": fleet | {"sources": picks}, "east": east},
        "stations": {f"h{y}": {"dock": [width, y], "capacity": 2} for y in docks},
    }


def _nooks(random, robots):
    """A shop floor with clutter, whose task places lie at the ends of short, crooked passages."""
    width, height = random.randint(18, 28), random.randint(16, 22)
    free = {(x, y) for x in range(5, width - 5) for y in range(5, height - 5)}
    free -= set(random.sample(sorted(free), len(free) // 10))
    places = []
    for _ in range(200):
        path = [random.choice(sorted(free - set(places)))]
        for _ in range(random.randint(1, 7)):
            ways = [
                (x, y)
                for x, y in _around(path[-1])
                if 0 <= x < width and 0 <= y < height and (x, y) not in {*free, *path}
                if {*free, *path}.intersection(_around((x, y))) == {path[-1]}
            ]
            path += random.sample(ways, min(len(ways), 1))
        if len(path) > 1 and len(places) < 10:
            free.update(path)
            places.append(path[-1])
    rows = ["".join("@."[(x, y) in free] for x in range(width)) for y in range(height)]
    fleet = {"robots": robots or random.randint(3, 8)}
    fleet |= {"sources": places[::2], "destinations": places[1::2]}
    return {"grid": "\n".join(rows), "fleets": {"shop": fleet}}


def _corridor(random, robots):
    """Two rooms joined by one lane, with work going both ways."""
    robots, length = robots or random.randint(3, 6), random.randint(3, 14)
    side = max(robots, random.randint(4, 7))
    lane = random.randrange(1, side)
    rows = ["." * side + "@."[y == lane] * length + "." * side for y in range(side + 1)]
    rooms = [
        random.sample([(left + x, y) for x in range(1, side - 1) for y in range(2, side + 1)], 4)
        for left in (0, side + length)
    ]
    fleet = {"robots": robots, "parking": [[x, 0] for x in range(robots)]}
    fleet["sources"] = rooms[0][:2] + rooms[1][: random.choice([0, 2])]
    fleet["destinations"] = rooms[1][2:] + rooms[0][2 : random.choice([2, 4])]
    return {"grid": "\n".join(rows), "fleets": {"plant": fleet}}


def _lane(random, robots):
    """One two-way lane, with parking and task places in pockets beside it or on the lane itself."""
    robots, length = robots or random.randint(3, 6), random.randint(18, 32)
    columns = random.sample(range(0, length, 2), min(robots, length // 2))
    parking = [(x, 0) for x in columns]
    pockets = [(x, 2) for x in random.sample(range(0, length, 2), 2)]
    places = [(0, 1), (length - 1, 1), *((x, random.randint(1, 2)) for x, _ in pockets)]
    free = {*parking, *pockets, *((x, 1) for x in range(length))}
    rows = ["".join("@."[(x, y) in free] for x in range(length)) for y in range(3)]
    fleet = {"robots": len(parking), "parking": parking}
    fleet |= {"sources": places[::2], "destinations": places[1::2]}
    return {"grid": "\n".join(rows), "fleets": {"line": fleet}}


def _around(cell):
    x, y = cell
    return [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]


KINDS = {"comb": _comb, "nooks": _nooks, "corridor": _corridor, "lane": _lane}
