"""What the tests and the benchmarks share."""

from pathlib import Path

TESTS = Path(__file__).parents[1]
ROOT = TESTS.parent
SITES = TESTS / "sites"
