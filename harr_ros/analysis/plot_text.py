"""Keeps users' names as they wrote them in a plot."""


def literal(text: str) -> str:
    """Matplotlib reads mathematics between dollar signs, and before 3.6 that has no switch."""
    return text.replace("$", r"\$")
