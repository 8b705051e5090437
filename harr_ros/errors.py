"""The failures that users see as a message rather than a traceback."""

from collections.abc import Iterable


class InputError(Exception):
    """Bad input. The message names the file, the place and the fix. Exit status 2."""


class RuleViolation(Exception):
    """A run or a trace broke a rule of the model. Exit status 1."""


class SiteError(InputError):
    """Bad input, with the cells at fault for a plot to mark."""

    def __init__(self, message: str, cells: Iterable[tuple[int, int]] = ()) -> None:
        super().__init__(message)
        self.cells = tuple(cells)
