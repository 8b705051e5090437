"""The two failures that users see as a message rather than a traceback."""


class InputError(Exception):
    """Bad input. The message names the file, the place and the cure. Exit status 2."""


class RuleViolation(Exception):
    """A run or a trace broke a rule of the model. Exit status 1."""
