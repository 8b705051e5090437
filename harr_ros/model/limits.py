"""How large an input may be. Anything larger is refused before memory is spent on it."""

from decimal import ROUND_UP, Context

MAX_SIDE = 10_000
MAX_CELLS = 4_000_000
MAX_VEHICLE_CELLS = 250_000
"""Cells that the fleets reach, on a grid with vehicles. Their roadmap knows every turn."""
MAX_PIXELS = 150_000_000
MAX_NODES = 100_000
MAX_LANE_METRES = 500_000
MAX_PIECES = 200_000
MAX_GROUP_PAIRS = 2_000_000
"""Pairs of cells in the groups that admit one vehicle."""
MAX_COORDINATE = 2e6
"""Metres. A message holds a position on lanes as 32 bits of millimetres."""
MAX_FLEETS = 64
MAX_ROBOTS = 10_000
MAX_STATIONS = 1_000
MAX_RECTANGLES = 1_000
MAX_CAPACITY = 10_000
MAX_TASKS = 1_000_000
MAX_RATE = 1_000
MAX_HORIZON = 100_000
MAX_CROSSING = 28_800
"""Seconds. Three crossings must fit in a horizon."""
MAX_HANDLING_TIME = 10_000
MAX_STEP = 1_000_000_000
MAX_NAME_LENGTH = 100
MAX_YAML_DEPTH = 20
MAX_YAML_VALUES = 1_000_000
MAX_YAML_BYTES = 20_000_000
MAX_MAP_BYTES = 20_000_000
MAX_LAYOUT_BYTES = 50_000_000
MAX_LAYOUT_DEPTH = 40
MAX_LAYOUT_VALUES = 3_000_000
MAX_XML_ELEMENTS = 500_000
MAX_CONTROL_POINTS = 1_000
MAX_DEGREE = 25
MAX_CURVE_METRES = 10_000
MAX_BENDS = 300_000
MAX_TASK_FILE_BYTES = 100_000_000
MAX_WORKBOOK_BYTES = 200_000_000
"""The size of a workbook once it is unpacked."""
MAX_WORKBOOK_PARTS = 2_000
MAX_WORKBOOK_PACKING = 100
"""How many times smaller it may be when packed. Real ones reach about 20."""
MAX_WORKBOOK_DEPTH = 50
MAX_WORKBOOK_EXTRAS = 1_000_000
"""XML elements that are not rows, cells or text."""
MAX_SHEET_ROWS = 1_048_576
MAX_SHEET_CELLS = 10_000_000

REDRAW = "draw the floor in fewer cells with a larger 'cell_size', or use a smaller area"


def size_problem(width: int, height: int) -> str | None:
    if max(width, height) <= MAX_SIDE and width * height <= MAX_CELLS:
        return None
    return (
        f"a grid of {width} x {height} cells, over the limit of {MAX_CELLS:,} cells and "
        f"{MAX_SIDE:,} a side"
    )


def larger_cells(cell_size: float, factor: float) -> str:
    """Advise cells that are at least `factor` times as wide, rounded up to two digits."""
    least = Context(2, ROUND_UP).create_decimal(f"{cell_size * factor:.9f}")
    return f"use a larger 'cell_size', {float(least):g} m or more, or a smaller area"
