import importlib.util
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from core.readers.load import load_city

PSI_A_METRE = 1.4223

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


@pytest.fixture(scope="session")
def tampa():
    return load_city("tampa")


@pytest.fixture
def run_in_wntr(tmp_path):
    """A city's EPANET model, run by wntr: its customers' pressures in psi, and all the results."""

    def run(city, days=1):
        import wntr

        (tmp_path / "water.inp").write_text(city.epanet)
        model = wntr.network.WaterNetworkModel(str(tmp_path / "water.inp"))
        model.options.time.duration = days * 86_400
        results = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run"), convergence_error=True)
        customers = city.nodes.query("layer == 'water' and demand > 0")["id"]
        return PSI_A_METRE * results.node["pressure"][customers].to_numpy(), results

    return run
