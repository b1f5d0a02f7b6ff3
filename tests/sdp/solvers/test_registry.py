import pytest

from bmsdp.errors import InputError
from bmsdp.sdp.solvers import registry


@pytest.mark.parametrize("name", registry.BUILT_IN)
def test_each_of_ours_follows_the_protocol(name):
    source = registry.find(name.upper())
    for member in ("solve", "settings", "memory_estimate", "warm_up"):
        assert callable(getattr(source.load(), member))
    assert source.summary()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("rtr_inc", "unknown solver 'rtr_inc'.*rtr-inc"),
        ("protocol", "unknown solver"),
        ("mine.py", "mine.py:FUNCTION"),
        ("mine.py:", "mine.py:FUNCTION"),
        ("missing.py:solve", "missing.py: No such file"),
    ],
)
def test_a_bad_name_says_why(name, cause):
    with pytest.raises(InputError, match=cause):
        registry.find(name)


def test_files_of_one_name_differ_by_content(tmp_path):
    for folder, text in {"old": "a = 1", "copy": "a = 1", "new": "a = 2"}.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "s.py").write_text(text)
    files = [f"{tmp_path}/{folder}/s.py:f" for folder in ("old", "copy", "new")]
    ours, old, new = (source.name for source in registry.SOLVERS.find_all(["rtr", *files, "RTR"]))
    assert (ours, old[:7], new[:7]) == ("rtr", "s.py:f@", "s.py:f@")
    assert old != new
