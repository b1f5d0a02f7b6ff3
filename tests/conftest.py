import os
import threading

import pytest
from hypothesis import HealthCheck, settings

from bmsdp.system.clock import stopped_by

pytest_plugins = ["tests.processes", "tests.reading"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True, scope="session")
def _no_user_data(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BMSDP_DATA", str(tmp_path_factory.mktemp("data")))
        patch.setenv("COLUMNS", "100")  # Text tables are split to fit the terminal.
        yield


@pytest.fixture
def interrupted():
    """Setting this is Ctrl-C for whatever the test runs."""
    request = threading.Event()
    with stopped_by(request):
        yield request
