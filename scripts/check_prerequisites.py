"""Names whatever this machine lacks for building harr_ros on the ROS wheels, with its fix."""

# Older Pythons must get far enough to be told that they are too old.
import importlib.util
import os
import platform
import shutil
import sys
import sysconfig
from pathlib import Path

OLDEST_GLIBC = (2, 28)


def wheels_fit_platform():
    library, version = platform.libc_ver()
    if (platform.system(), platform.machine(), library) != ("Linux", "x86_64", "glibc"):
        return False
    return tuple(int(part) for part in version.split(".")[:2]) >= OLDEST_GLIBC


def has_compiler(variable, default):
    command = os.environ.get(variable, "").split() or [default]
    return shutil.which(command[0]) is not None


def find_problems():
    python = f"python{sys.version_info.major}.{sys.version_info.minor}"
    if not wheels_fit_platform():
        yield (
            "The ROS wheels need x86-64 Linux with glibc 2.28 or newer.",
            "install ROS 2 and build with colcon, as docs/install.md shows",
        )
        return
    if not (3, 10) <= sys.version_info[:2] <= (3, 13):
        yield (
            f"The ROS wheels need Python 3.10 to 3.13, and this is {platform.python_version()}.",
            "install one of those and name it, as in: make demo PYTHON=python3.12",
        )
        return
    if not all(importlib.util.find_spec(module) for module in ("venv", "ensurepip")):
        yield "Python's venv module is missing.", f"sudo apt install {python}-venv"
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        yield "Python's headers are missing.", f"sudo apt install {python}-dev"
    if not (has_compiler("CC", "cc") and has_compiler("CXX", "c++")):
        yield "A C and C++ compiler is missing.", "sudo apt install build-essential"


if __name__ == "__main__":
    sys.exit("\n".join(f"{problem}\n  Fix: {fix}" for problem, fix in find_problems()) or 0)
