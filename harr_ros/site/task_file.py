"""Reads orders from a CSV file, as spreadsheets save it."""

import csv
import io
from pathlib import Path
from typing import NamedTuple

from harr_ros.site.coordinates import Coordinates
from harr_ros.site.limits import MAX_TASK_FILE_BYTES
from harr_ros.site.scenario import NO_DEADLINE, Task
from harr_ros.site.text import decode, read_bytes


class Order(NamedTuple):
    task: Task
    file: Path
    line: int


def read_task_file(path: Path, coordinates: Coordinates) -> list[Order]:
    text = decode(read_bytes(path, MAX_TASK_FILE_BYTES), path)
    orders = []
    for line, row in enumerate(csv.DictReader(io.StringIO(text)), 2):
        ends = [
            coordinates.locate(row.get(end) or (float(row[f"{end}_x"]), float(row[f"{end}_y"])))
            for end in ("source", "destination")
        ]
        extras = int(row.get("priority") or 0), int(row.get("deadline") or NO_DEADLINE)
        orders.append(Order(Task(row["id"], int(row["release"]), *ends, *extras), path, line))
    return orders
