import copy
import gc
import signal
import sys
from pathlib import Path

import pytest
import yaml
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Hydra, pandas and matplotlib make many small objects, and at the usual rate collecting them takes a seventh
# of the harness's tests.
gc.set_threshold(100_000)


@pytest.fixture(scope="session", autouse=True)
def each_yaml_text_is_parsed_once():
    """Hydra parses a dozen files, nearly always the same ones, for each composition."""
    load, parsed = yaml.load, {}

    def remembered(stream, Loader):
        if not hasattr(stream, "seek"):
            return load(stream, Loader)
        key = stream.read(), Loader.__qualname__
        if key not in parsed:
            stream.seek(0)  # an error names the stream's file
            parsed[key] = load(stream, Loader)
        return copy.deepcopy(parsed[key])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(yaml, "load", remembered)
        yield


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public test files in ../shared/data are absent")
    return folder


@pytest.fixture(autouse=True)
def _keep_the_capture_open():
    """The logger of OR-Tools keeps the stream that it was imported under, and `dictConfig` closes that."""
    if logging := sys.modules.get("absl.logging"):
        logging.get_absl_handler().python_handler.stream = sys.__stderr__
