from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference results, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the real data and reference results in ../shared")
    return SHARED
