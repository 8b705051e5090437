"""A node's store, which also opens after the site's scenario has been edited."""

from pathlib import Path

from harr_ros.model.outline import Outline
from harr_ros.model.scenario import Scenario
from harr_ros.storage.store import Store

_MAY_CHANGE = ("layout=", "tasks=", "rate=")
"""A scenario's own tasks may have to change with its places."""


class SiteStore(Store):
    """The first `save` marks the state as that of the edited scenario, so it must adapt it all."""

    def __init__(self, folder: Path, node: str, site: str, scenario: Scenario) -> None:
        self._outline = Outline.of(scenario)
        self.edited_from: Outline | None = None
        """The site as it was, if its scenario has been edited since the state was stored."""
        super().__init__(folder, node, site)

    def _check_site(self, stored: str, hint: str = "") -> None:
        before = self.take(Outline, "outline")
        changes = set(stored.split()) ^ set(self._site.split())
        is_edited = any(word.startswith("layout=") for word in changes)
        if not (is_edited and all(word.startswith(_MAY_CHANGE) for word in changes)):
            super()._check_site(stored)
        elif not before:
            hint = "To edit the scenario, first run this release once with the one it had. "
            super()._check_site(stored, hint)
        elif reason := self._outline.why_another_site(before):
            super()._check_site(stored, f"That is more than an edit: {reason}. ")
        else:
            self.edited_from = before
        if changes or not before:
            self._with_first_save = {"site": self._site, "outline": self._outline}
