"""Where the release under test is. CMakeLists.txt here sets these."""

import os
import pathlib

RELEASE_SOURCE = pathlib.Path(os.environ["HYBMAP_RELEASE_SOURCE"])
RELEASE_BUILD = pathlib.Path(os.environ["HYBMAP_RELEASE_BUILD"])
