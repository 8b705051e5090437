"""Picks the level, graph or vehicle type to read from a layout that may have several."""

from collections.abc import Iterable

from harr_ros.loading.formats.document import Field
from harr_ros.model.names import quote, shortened

_LISTED = 40


def choose(field: Field, what: str, options: Iterable[str]) -> str:
    """Return the chosen option or the only one. `what` is "level", "graph" or "vehicle type".

    With no options, any choice is refused, and none gives "".
    """
    names = list(dict.fromkeys(options))
    listed = shortened(map(quote, names), _LISTED)
    if field.given:
        if not names:
            raise field.refuse(f"the layout has no {what}s to choose from; leave this out")
        name = field.name()
        alike = [option for option in names if option.casefold() == name.casefold()]
        if name not in names and len(alike) != 1:
            raise field.refuse(f"the layout has no {what} {quote(name)}; use one of: {listed}")
        return name if name in names else alike[0]
    if len(names) > 1:
        key, first = what.replace(" ", "_"), quote(names[0])
        raise field.refuse(
            f"the layout has {len(names)} {what}s: {listed}. Choose one, in a scenario with "
            f"map: {{file: ..., {key}: {first}}}, or for 'harr new' and 'harr check' with "
            f"--{what.replace(' ', '-')} {first}"
        )
    return names[0] if names else ""
