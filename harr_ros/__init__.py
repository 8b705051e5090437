"""Coordinates robot fleets that pass payloads through handover stations."""

from pkgutil import extend_path

# Run from a checkout, this folder would otherwise hide the installed msg and srv packages.
__path__ = extend_path(__path__, __name__)
