import pytest
from files.samples import contents

import adacone


@pytest.fixture(scope="module")
def parse(tmp_path_factory):
    """Read text or bytes as a file with this name, and give what the problem states."""
    folder = tmp_path_factory.mktemp("models")

    def parse(data, name, **options):
        path = folder / name
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return contents(adacone.read(path, **options))

    return parse
