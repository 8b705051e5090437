// Places and lanes as things to select: where they are, and whether they are closed.

const SNAP_PX = 16;

const placeAt = (site, cell) => ({ kind: "place", name: site.nameOf(cell), cell });
const laneLink = ({ name, number }) => ({ kind: "lane", name, lane: number });
const isClosedAt = ({ closures }, cell) => closures.cells.some((each) => sameCell(each, cell));

// Returns the closed cells that keep robots from driving through a lane.
const closedOn = (frame, lane) =>
  [...endsOf(lane), ...lane.stops].filter((cell) => isClosedAt(frame, cell));

// Returns the cell that a pointer means: a marked one nearby, or else on a grid the one below it.
function cellUnder(camera, site, point, reach = Math.max(SNAP_PX, camera.scale / 2)) {
  const gap = (cell) => distanceBetween(point, camera.toScreen(cell));
  const [near] = site.marked.filter((cell) => gap(cell) < reach).sort((a, b) => gap(a) - gap(b));
  if (near || !site.grid.length) return near;
  const corner = camera.toScreen([-0.5, -0.5]);
  const [x, y] = point.map((side, axis) => Math.floor((side - corner[axis]) / camera.scale));
  return site.grid[y]?.[x] === "." ? [x, y] : undefined;
}

function laneUnder(camera, site, point, reach = Math.max(7, camera.scale / 2)) {
  const gapTo = (a, b) => {
    const along = (b[0] - a[0]) * (point[0] - a[0]) + (b[1] - a[1]) * (point[1] - a[1]);
    return distanceBetween(point, between(a, b, clamp(along / distanceBetween(a, b) ** 2, 0, 1)));
  };
  let nearest;
  for (const lane of site.lanes) {
    const points = lane.points.map((cell) => camera.toScreen(cell));
    for (const gap of points.slice(1).map((end, n) => gapTo(points[n], end)))
      if (gap < reach) [nearest, reach] = [lane, gap];
  }
  return nearest;
}

function placeOrLaneUnder(camera, site, point) {
  const cell = cellUnder(camera, site, point, Math.max(9, camera.scale / 2));
  if (cell) return placeAt(site, cell);
  const lane = laneUnder(camera, site, point, Math.max(SNAP_PX, camera.scale / 2));
  return lane ? laneLink(lane) : null;
}

const sayClosed = (isClosed) => (isClosed ? "closed" : "open");
const joined = (links) => links.flatMap((each, index) => (index ? [", ", each] : [each]));

function describePlace({ site, frame }, name, { cell }) {
  const lanes = site.lanesAt(cell).map(laneLink);
  const uses = site.usesOf(cell);
  const facts = [
    ["At", site.sayPosition(cell)],
    uses && ["Used as", uses],
    lanes.length && ["Lanes", ...joined(lanes)],
  ];
  return { state: sayClosed(isClosedAt(frame, cell)), facts };
}

function describeLane({ site, frame }, name, { lane: number }) {
  const lane = site.lanes[number];
  const links = (cells) => joined(cells.map((cell) => placeAt(site, cell)));
  const closed = closedOn(frame, lane);
  const facts = [
    closed.length && ["Closed at", ...links(closed)],
    ["Joins", ...links(endsOf(lane))],
    ["Used by", site.fleets[lane.fleet]?.name ?? "no fleet"],
    lane.speed && ["Speed", `at most ${saySpeed(lane.speed)}`],
  ];
  return { state: sayClosed(closed.length), facts };
}

// Returns stations, places and lanes for the list, the closed first. `typed` may be any position.
function placeLines({ site, frame }, typed) {
  const asked = site.grid.length && site.cellOf(site.read(typed));
  const cells = [...(asked ? [asked] : []), ...frame.closures.cells, ...site.named.values()];
  const isStop = (cell) => !site.grid.length && !site.placeAt.has(keyOf(cell));
  const lines = [
    ...frame.stations.map((station) => ({
      thing: link("station", station.name),
      columns: [station.name, serviceOf(frame, station), "station", sayFill(station)],
    })),
    // A stop within a lane is listed as that lane.
    ...[...new Map(cells.map((cell) => [keyOf(cell), cell])).values()]
      .filter((cell) => !isStop(cell))
      .map((cell) => ({
        thing: placeAt(site, cell),
        columns: [
          site.placeAt.get(keyOf(cell)) ?? site.sayPosition(cell),
          sayClosed(isClosedAt(frame, cell)),
          site.usesOf(cell) || site.placeWord,
          "",
        ],
        isFound: asked && sameCell(cell, asked),
      })),
    ...site.lanes.map((lane) => ({
      thing: laneLink(lane),
      columns: [lane.name, sayClosed(closedOn(frame, lane).length), "lane", ""],
    })),
  ];
  const isOut = ({ columns }) => columns[1] !== "open";
  return lines.sort((a, b) => isOut(b) - isOut(a));
}
