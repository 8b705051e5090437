"""Finds the files shipped in config/, however the package was installed."""

from pathlib import Path

from harr_ros.errors import InputError


def config_file(name: str) -> Path:
    """The path of config/NAME. It need not exist: whoever opens it reports that."""
    # Resolving leads a `colcon build --symlink-install` back to its checkout.
    package = Path(__file__).resolve().parent
    if (package.parent / "package.xml").is_file():
        return package.parent / "config" / name
    # pip and colcon both put share/ under the prefix that holds the Python package.
    for prefix in package.parents:
        folder = prefix / "share" / "harr_ros" / "config"
        if folder.is_dir():
            return folder / name
    raise InputError(f"{package}: no share/harr_ros/config lies above it; reinstall harr_ros")


def scenario_file(name: str | Path) -> Path:
    """The path of a user's scenario or, failing that, of a shipped one with that name."""
    path = Path(name).expanduser()
    if str(name) == path.name and not path.exists() and config_file(path.name).is_file():
        return config_file(path.name)
    return path
