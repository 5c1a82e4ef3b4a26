"""Builds the Python package's extension with CMake. The rest is in pyproject.toml."""

import os
import pathlib
import re
import shutil
import subprocess
import sysconfig

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = pathlib.Path(__file__).resolve().parent


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        if not shutil.which("cmake"):
            raise SystemExit("hybmap needs CMake 3.21 or later to build; see docs/python.md")
        build = pathlib.Path(self.build_temp).resolve()
        options = [
            *(["-GNinja"] if shutil.which("ninja") else []),
            "-DHYBMAP_COMMAND=OFF",
            "-DHYBMAP_INSTALL=OFF",
            f"-DHYBMAP_PYTHON_INCLUDE={sysconfig.get_path('include')}",
            *os.environ.get("CMAKE_ARGS", "").split(),
        ]
        subprocess.run(["cmake", "-S", ROOT, "-B", build, *options], check=True)
        jobs = f"-j{os.cpu_count() or 1}"
        subprocess.run(["cmake", "--build", build, "--target", "hybmap_python", jobs], check=True)
        target = pathlib.Path(self.get_ext_fullpath(extension.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(build / "python/hybmap/_core.abi3.so", target)


if sysconfig.get_config_var("Py_GIL_DISABLED"):
    raise SystemExit("hybmap uses the stable ABI, which free-threaded Python lacks")

setup(
    version=re.findall(r'#define HYB_VERSION "(.*)"', (ROOT / "include/hybmap.h").read_text())[0],
    ext_modules=[Extension("hybmap._core", [], py_limited_api=True)],
    cmdclass={"build_ext": BuildWithCMake},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
