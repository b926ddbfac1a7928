import importlib.util
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keep the tests out of the user's cache folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MENDMAP_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data, which is read in place."""
    folder = os.environ.get("MENDMAP_TEST_DATA")
    if not folder:
        pytest.skip("MENDMAP_TEST_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def check_plan(shared):
    """The outside checker: check_plan(city_folder, plan_folder) gives the faults and the true loss."""
    spec = importlib.util.spec_from_file_location("check_plan", shared / "tools" / "check_plan.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.check
