import os
from pathlib import Path

import pytest

# Test workers share the machine's cores, so each keeps to one thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values that may lie beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the real data and reference values in ../shared")
    return folder


@pytest.fixture(scope="session")
def reference():
    """Synthetic inputs with the outputs of the authors' programs, by file name."""
    import numpy as np

    return lambda name: dict(np.load(Path(__file__).parent / "reference" / f"{name}.npz"))


@pytest.fixture
def config(tmp_path):
    """One subject's three runs of 44 volumes, in `tmp_path`."""
    from workflow_support import tiny_study

    return tiny_study(tmp_path, subjects=["01"])


def pytest_collection_modifyitems(items):
    """The longest test starts early, so that no worker waits for it at the end."""
    items.sort(key=lambda item: item.path.name != "test_upgrade.py")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("MVCONN_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"must not be skipped here: {report.longrepr}"
    return report
