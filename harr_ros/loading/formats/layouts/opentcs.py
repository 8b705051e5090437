"""Reads the plant models of openTCS, from version 0.0.2 on."""

from collections.abc import Mapping
from pathlib import Path

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.layouts.choices import choose
from harr_ros.loading.formats.layouts.imported import Choice, ImportedLayout
from harr_ros.loading.formats.layouts.opentcs_drawing import Drawing, properties_of
from harr_ros.loading.formats.layouts.reading import (
    Omissions,
    add_place,
    check_bends,
    is_set,
    known,
    label_of,
    labelled,
    list_of,
    mark_uses,
    uses_of,
)
from harr_ros.loading.formats.xml_file import read_xml
from harr_ros.model.lanes import Lane
from harr_ros.model.limits import MAX_NODES
from harr_ros.model.names import quote
from harr_ros.model.polyline import length

_COSTS = ("tcs:routingCostForward", "tcs:routingCostReverse")
_DEFAULT_GROUP = "default"
_LOOKS = ("tcs:defaultLocationSymbol", "tcs:defaultLocationTypeSymbol")
_RULES = {
    "vehicleEnvelope": "the envelopes of # element(s)",
    "maxVehicleBoundingBox": "limits of vehicle size at # point(s)",
    "peripheralOperation": "peripheral operations, such as doors, on # path(s)",
}


def read_opentcs(path: Path, choice: Choice) -> ImportedLayout:
    document = read_xml(path)
    if not document["model"].given:
        raise document.refuse(
            f"the XML starts with {quote(next(iter(document.value)))}, not 'model'; give a plant "
            "model that openTCS saved"
        )
    [root] = document["model"].elements("a model")
    model = Field(root.value, root.file, lines={key[2:]: n for key, n in root.lines.items()})
    choose(choice.level, "level", ())
    choose(choice.graph, "graph", ())
    points, paths = _by_name(model, "point"), _by_name(model, "path")
    if not points:
        raise model.refuse("the model has no points; draw some in openTCS, and save it again")
    vehicles = _by_name(model, "vehicle")
    group = choose(choice.vehicle_type, "vehicle type", _routing_groups(paths, vehicles))
    reader = _Reader(model, points)
    for path_element in paths.values():
        reader.read_path(path_element, "" if group == _DEFAULT_GROUP else group)
    reader.read_locations(_by_name(model, "location"), _by_name(model, "locationType"))
    for block in _by_name(model, "block").values():
        reader.read_block(block)
    for name in _by_name(model, "staticRoute"):
        reader.omitted.add("# static route(s)", name)
    for name in vehicles:
        reader.omitted.add("# vehicle(s): the scenario describes its own", name)
    reader.layout.ignored = reader.omitted.lines()
    return reader.layout


def _by_name(model: Field, tag: str) -> dict[str, Field]:
    found: dict[str, Field] = {}
    for element in list_of(model[tag], f"{tag}s", MAX_NODES * (4 if tag == "path" else 1)):
        name = element["name"].name()
        element = labelled(element, element["name"])
        if found.setdefault(name, element).value != element.value:
            raise element.refuse(f"another {tag} is also called {quote(name)}; rename one of them")
    return found


def _is_barred(cost: Field | None) -> bool:
    return cost is not None and str(cost.value).strip().lstrip("+-") in ("Infinity", "NaN")


def _routing_groups(paths: Mapping[str, Field], vehicles: Mapping[str, Field]) -> list[str]:
    """Return the kinds of vehicle, if an infinite cost bars any of them from a path."""
    costs = [
        (key.removeprefix(prefix), cost)
        for path in paths.values()
        for key, cost in properties_of(path).items()
        for prefix in _COSTS
        if key.startswith(prefix)
    ]
    if not any(_is_barred(cost) for _, cost in costs):
        return []
    own = (properties_of(vehicle).get("tcs:routingGroup") for vehicle in vehicles.values())
    groups = [str(group.value) if group else "" for group in own] + [group for group, _ in costs]
    return [group or _DEFAULT_GROUP for group in groups]


def _is_locked(element: Field) -> bool:
    return element["locked"].default(False).flag()


def _operations(element: Field) -> list[str]:
    return [str(each["name"].value) for each in list_of(element["allowedOperation"], "operations")]


class _Reader:
    def __init__(self, model: Field, points: Mapping[str, Field]) -> None:
        self.omitted, self._bends = Omissions(), 0
        self._drawing = Drawing(model, points, self.omitted)
        self.layout = ImportedLayout(nodes=self._drawing.positions)
        self._members: dict[str, list[str | tuple[str, str]]] = {name: [name] for name in points}
        """What each name stands for in a block."""
        for name, point in points.items():
            self._note_rules(point)
            kind = point["type"].default("halt_position")
            match kind.choice(("halt_position", "park_position", "report_position")):
                case "park_position":
                    self.layout.parking.append(name)
                case "report_position":
                    self.layout.no_stopping.append(name)
                    self.omitted.add("the ban on waiting at # report point(s)", name)
            if is_set(point["vehicleOrientationAngle"]):
                self.omitted.add("the orientation of vehicles at # point(s)", name)

    def _note_rules(self, element: Field) -> None:
        for tag, kind in _RULES.items():
            if element[tag].given:
                self.omitted.add(kind, label_of(element))
        for key, value in properties_of(element).items():
            if not key.startswith(_COSTS) and key not in _LOOKS:
                self.omitted.add("# property key(s)", key)
            elif key.startswith(_COSTS) and not _is_barred(value):
                self.omitted.add("routing costs of # path(s)", label_of(element))

    def read_path(self, path: Field, group: str) -> None:
        name, nodes, costs = label_of(path), self.layout.nodes, properties_of(path)
        start, end = (
            known(path[key], "point", nodes) for key in ("sourcePoint", "destinationPoint")
        )
        speeds = [
            0
            if _is_barred(costs.get(cost + group))
            else path[key].default(0).number(0, 1e10, "mm/s")
            for key, cost in zip(("maxVelocity", "maxReverseVelocity"), _COSTS, strict=True)
        ]
        self._members.setdefault(name, [])
        if _is_locked(path) or not any(speeds):
            self.omitted.add("# path(s), left out as locked or closed", name)
            return
        self._note_rules(path)
        via = self._drawing.via(path, start, end)
        self._bends += len(via)
        check_bends(self._bends, path)
        forward, reverse = (speed / 1000 for speed in speeds)
        if forward:
            self.layout.lanes.append(Lane(start, end, True, forward, via))
        if reverse:
            self.layout.lanes.append(Lane(end, start, True, reverse, via[::-1]))
            self.omitted.add(
                "driving in reverse on # path(s): vehicles may go either way forwards", name
            )
        self._members[name].append((start, end) if forward else (end, start))
        if path["routingCost"].default(1).number(-1e19, 1e19) not in (0, 1):
            self.omitted.add("routing costs of # path(s)", name)
        metres = length([nodes[start], *via, nodes[end]])
        if path["length"].given:
            stated = path["length"].number(0, 1e19, "mm") / 1000
            if abs(stated - metres) > max(1, metres / 4):
                self.omitted.add("the stated length of # path(s), far from the real one", name)

    def read_locations(self, locations: Mapping[str, Field], types: Mapping[str, Field]) -> None:
        layout, uses = self.layout, {}
        on_lanes = {end for lane in layout.lanes for end in (lane.start, lane.end)}
        for name, location in locations.items():
            kind = types[known(location["type"], "location type", types)]
            links = {
                known(link["point"], "point", layout.nodes): _operations(link) or _operations(kind)
                for link in list_of(location["link"], "links")
            }
            self._members.setdefault(name, []).extend(links)
            if _is_locked(location):
                self.omitted.add("# location(s), left out as locked", name)
            elif not links:
                self.omitted.add("# location(s) with no link to a point", name)
            elif kind["allowedPeripheralOperation"].given and not any(links.values()):
                self.omitted.add("# peripheral device(s)", name)
            else:
                self._note_rules(location)
                self._note_rules(kind)
                node, *others = sorted(links, key=lambda node: node not in on_lanes)
                found = uses_of(links[node]) or uses_of([label_of(kind)]) & {"chargers", "parking"}
                uses[add_place(layout, name, node)] = found
                layout.chargers += [
                    other for other in others if "chargers" in uses_of(links[other])
                ]
                if others:
                    self.omitted.add("all but the first link of # location(s)", name)
        mark_uses(layout, uses, of_places=True)

    def read_block(self, block: Field) -> None:
        self._note_rules(block)
        names = [
            known(m["name"], "element", self._members) for m in list_of(block["member"], "members")
        ]
        members = list(dict.fromkeys(member for name in names for member in self._members[name]))
        kind = block["type"].default("single_vehicle_only")
        if kind.choice(("single_vehicle_only", "same_direction_only")) == "same_direction_only":
            self.omitted.add("# block(s) for one direction at a time", label_of(block))
        elif members:
            self.layout.groups[label_of(block)] = members
