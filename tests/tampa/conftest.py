import pytest

from core.readers.load import load_city

PSI_A_METRE = 1.4223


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
