"""Adds what CMake builds to the wheel: interfaces, node executables and the ament index."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from setuptools import Command, Distribution, setup

SOURCE = Path(__file__).resolve().parent
ONLY_FOR_COLCON = shutil.ignore_patterns("cmake", "environment", "local_setup.*", "package.dsv")


def build_with_cmake(source: Path, build: Path, prefix: Path) -> None:
    options = [
        "-DHARR_FOR_PIP=ON",
        "-DBUILD_TESTING=OFF",
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        "-DCMAKE_INSTALL_MESSAGE=NEVER",
        "-DPYTHON_INSTALL_DIR=python",
        f"-DPython3_EXECUTABLE={sys.executable}",
    ]
    subprocess.run(
        ["cmake", "-GNinja", "-Wno-dev", "-S", source, "-B", build, *options], check=True
    )
    subprocess.run(["cmake", "--build", build, "--target", "install/strip"], check=True)


class InstallRosFiles(Command):
    """Stands in for install_data, which runs for ordinary and editable wheels alike."""

    def initialize_options(self) -> None:
        self.install_dir = ""

    def finalize_options(self) -> None:
        self.install_dir = self.get_finalized_command("install").install_data

    def run(self) -> None:
        data = Path(self.install_dir)
        with TemporaryDirectory() as scratch:
            prefix = Path(scratch, "prefix")
            build_with_cmake(SOURCE, Path(scratch, "build"), prefix)
            build_with_cmake(SOURCE / "cmake" / "tf2_msgs", Path(scratch, "tf2_msgs"), prefix)
            for folder in ("lib", "share"):
                shutil.copytree(prefix / folder, data / folder, ignore=ONLY_FOR_COLCON)
            generated = prefix / "python"
            # rosidl's empty one would replace or hide ours.
            (generated / "harr_ros" / "__init__.py").unlink()
            # A wheel's platlib folder lies beside its data folder, and goes to site-packages.
            shutil.copytree(
                generated,
                data.parent / "platlib",
                ignore=shutil.ignore_patterns("__pycache__", "*.c", "*.egg-info"),
            )


class RosDistribution(Distribution):
    """Declares the compiled code and data files that setuptools cannot see beforehand."""

    def has_ext_modules(self) -> bool:
        return True

    def has_data_files(self) -> bool:
        return True

    has_data = has_data_files  # The name that editable installs ask for.


# A fresh build folder keeps deleted modules out of the wheel, and leaves build/ to colcon.
with TemporaryDirectory() as build_base:
    setup(
        distclass=RosDistribution,
        data_files=[],
        cmdclass={"install_data": InstallRosFiles},
        options={"build": {"build_base": build_base}},
    )
