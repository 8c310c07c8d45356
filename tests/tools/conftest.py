import os

# PyPSA looks for updates over the network unless this is set before its import.
os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"


def pytest_configure(config):
    config.addinivalue_line("markers", "solver: used by the tests that Pyomo ships")
