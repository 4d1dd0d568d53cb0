import pytest

import bifurcation as bf


@pytest.fixture
def load(tmp_path):
    """Write a file with this name and content, and read it as a model."""

    def write_and_load(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return bf.load(path)

    return write_and_load
