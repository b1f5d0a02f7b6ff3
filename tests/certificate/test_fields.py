"""The limits under which a stranger's file is read."""

import gzip
import io
import json
import tracemalloc

import pytest

from bmsdp.certificate import fields
from bmsdp.certificate.proved import Rejected


@pytest.mark.parametrize("item", ["[]", "{}", "1", '"ab"', '"' + "a" * 2000 + '"'], ids=len)
def test_an_object_is_not_parsed_with_less_memory_than_it_takes(item):
    text = ('{"format": 4, "a": [' + ",".join([item] * 500) + "]}").encode()
    tracemalloc.start()
    fields.Source(io.BytesIO(text), len(text), 10**8).first_object()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    with pytest.raises(MemoryError):
        fields.Source(io.BytesIO(text), len(text), peak - 8000).first_object()


def test_a_line_may_be_longer_than_a_chunk(monkeypatch):
    monkeypatch.setattr(fields, "_CHUNK_BYTES", 2)
    source = fields.Source(io.BytesIO(b'{"format": 4}\n{"a": 1}\n{"end": true}\n'), 100, 10**6)
    assert (source.first_object(), list(source.lines())) == ({"format": 4}, [{"a": 1}])
    assert fields.Source(io.BytesIO(b'{\n"a": 1\n}\n'), 100, 10**6).first_object() == {"a": 1}


def test_the_rest_of_a_file_is_read_beyond_a_chunk_that_ends_a_line(monkeypatch):
    monkeypatch.setattr(fields, "_CHUNK_BYTES", 2)
    with pytest.raises(Rejected, match="goes on"):
        list(fields.Source(io.BytesIO(b'{"end": true}\n \n{}'), 100, 10**6).lines())


@pytest.mark.parametrize(
    ("nodes", "spaces", "is_packed", "is_read"),
    [(1, 3000, True, True), (1, 10**5, True, False), (2000, 10**5, True, True), (1, 10**5, False, True)],
)
def test_a_small_file_does_not_unpack_to_any_size(tmp_path, monkeypatch, nodes, spaces, is_packed, is_read):
    monkeypatch.setattr(fields, "_ALWAYS_UNPACKED", 0)
    text = json.dumps({"a": " " * spaces}).encode()
    (tmp_path / "proof").write_bytes(gzip.compress(text) if is_packed else text)
    with fields.opened(tmp_path / "proof", nodes, memory_bytes=1) as source:
        if is_read:
            assert len(source.first_object()["a"]) == spaces
        else:
            with pytest.raises(Rejected, match="far too large"):
                source.first_object()


@pytest.mark.parametrize("value", [2.0**31, -(2.0**31), 0.5, True])
def test_whole_numbers_are_whole_and_small(value):
    with pytest.raises(Rejected):
        fields.whole_numbers([1.0, value], "nodes")


def test_a_short_file_may_shrink_by_any_factor(tmp_path):
    (tmp_path / "proof").write_bytes(gzip.compress(json.dumps({"mu": [0] * 10**5}).encode()))
    with fields.opened(tmp_path / "proof", 1, None) as source:
        assert len(source.first_object()["mu"]) == 10**5
