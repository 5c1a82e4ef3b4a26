"""Which release is under test, and where it is. CMakeLists.txt here sets these."""

import os
import pathlib

RELEASE = tuple(int(part) for part in os.environ["HYBMAP_RELEASE"].split("."))
RELEASE_SOURCE = pathlib.Path(os.environ["HYBMAP_RELEASE_SOURCE"])
RELEASE_BUILD = pathlib.Path(os.environ["HYBMAP_RELEASE_BUILD"])
