import numpy as np
import pytest

import hybmap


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
