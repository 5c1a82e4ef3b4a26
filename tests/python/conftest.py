import numpy as np
import pytest

import hybmap


def pytest_terminal_summary(terminalreporter):
    """Reports skips as cmocka does, for ./dev to show."""
    for report in terminalreporter.stats.get("skipped", []):
        name = report.nodeid.split("::")[-1].split("/")[-1].partition("[")[0]
        terminalreporter.line(
            f"[  SKIPPED ] {name}: {report.longrepr[2].removeprefix('Skipped: ')}"
        )


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def random():
    return np.random.default_rng(17)


@pytest.fixture
def noise(random):
    """Writes a megabyte of random bits to noise.hyb, and gives them."""
    mask = random.random(8 << 20) < 0.5
    hybmap.write("noise.hyb", bits=mask)
    return mask
