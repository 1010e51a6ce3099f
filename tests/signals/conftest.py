import pytest
from workflow_support import tiny_study


@pytest.fixture
def config(tmp_path):
    """One subject's three runs of 44 volumes, in `tmp_path`."""
    return tiny_study(tmp_path, subjects=["01"])
