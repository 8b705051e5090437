"""A small two-fleet scenario, and edited copies of it."""

TEXT = """\
grid: |
  .....@.....
  ...........
  .....@.....
  .....@.....
  .....@.....
places:
  Presse Süd: [1, 2]
  gate: [9, 2]
fleets:
  west:
    robots: 2
    parking: [[0, 0], [0, 4]]
    sources: [Presse Süd]
  east:
    robots: 2
    parking: [[10, 0], [10, 4]]
    destinations: [gate]
stations:
  h1: {dock: [5, 1]}
tasks: {rate: 0.05}
"""


def write_site(folder, *edits, name="site.yaml", text=TEXT):
    """Write the scenario with each (old, new) replaced, and return its path."""
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
