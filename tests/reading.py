"""Fixtures for tests that read files."""

import pytest

from bmsdp.errors import InputError
from bmsdp.io.load import load


@pytest.fixture
def data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BMSDP_DATA", str(tmp_path / "data"))
    return tmp_path / "data"


@pytest.fixture
def read(tmp_path):
    """Load text or bytes from a file whose name says nothing of its format."""

    def read(content, format=None, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(path, format, **options)

    return read


@pytest.fixture
def refusal(read):
    """The message with which `content` is refused."""

    def refusal(content, format=None, **options):
        with pytest.raises(InputError) as caught:
            read(content, format, **options)
        assert "input" in str(caught.value)
        return str(caught.value)

    return refusal


@pytest.fixture
def edges_of():
    """The weight of each edge, by the labels of its ends."""

    def edges_of(graph):
        entries = graph.weights.todok().items()
        return {(graph.labels[i], graph.labels[j]): weight for (i, j), weight in entries if i < j}

    return edges_of
