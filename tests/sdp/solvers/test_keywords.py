import pytest

import bmsdp
from bmsdp.benchmark.baselines import HEURISTICS
from bmsdp.errors import InputError
from bmsdp.sdp.solvers import keywords, registry
from bmsdp.sdp.solvers.protocol import Options


@pytest.fixture
def mine(tmp_path):
    folder = tmp_path / "run[1]"
    folder.mkdir()
    (folder / "mine.py").write_text("def solve(C, seed, rank=4, step=1, tol=0): return seed, rank, step, tol")
    return f"{folder}/mine.py:solve"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("8", 8),
        ("1e-1", 0.1),
        ("True", True),
        ("None", None),
        ("armijo", "armijo"),
        ("'8'", "8"),
        ("'a, b]'", "a, b]"),
        ("(1, 2)", (1, 2)),
        ("[[1, 2]]", [1, 2]),
        ("a/b.txt", "a/b.txt"),
    ],
)
def test_a_value_reaches_the_function(mine, text, value):
    point = registry.find(f"{mine}[step={text}]").load().solve(None, Options(seed=3, tol=0.5)).point
    assert point == (3, 4, value, 0.5)
    assert type(point[2]) is type(value)


def test_one_setting_has_one_name(mine):
    sources = registry.SOLVERS.find_all(
        [f"{mine}[step=0.10, rank=8]", f"{mine}[rank=8,step=1e-1]", f"{mine}[]"]
    )
    assert [source.name for source in sources] == ["mine.py:solve[rank=8,step=0.1]", "mine.py:solve"]


def test_lists_give_every_combination(mine):
    names = [source.name for source in registry.SOLVERS.find_all([f"{mine}[rank=[2,3],step=[a,b]]"])]
    assert names == [f"mine.py:solve[rank={rank},step={step}]" for rank in (2, 3) for step in "ab"]


def test_a_keyword_takes_the_place_of_the_tolerance(mine):
    solver = registry.find(f"{mine}[tol=0.25]").load()
    assert solver.solve(None, Options(tol=0.5)).point[3] == 0.25
    assert "tol" not in solver.settings(9, Options())


def test_commas_in_brackets_separate_nothing():
    text = "rtr[rank=[2,3]], bob's.py:f[a=1,b='],'],scs"
    assert keywords.split_at_commas(text) == ["rtr[rank=[2,3]]", "bob's.py:f[a=1,b='],']", "scs"]


@pytest.mark.parametrize("name", ["rtr", "sdplr"])
def test_ours_take_a_rank(name):
    solver = registry.find(f"{name}[rank=3]").load()
    assert solver.solve(bmsdp.load("torus:5x7").weights, Options()).point.shape == (35, 3)
    assert solver.settings(35, Options())["rank"] == 3
    assert solver.memory_estimate(10**4, 0) < registry.find(name).load().memory_estimate(10**4, 0) / 4


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("rtr[rank=0]", "whole number"),
        ("rtr[rank=2.5]", "whole number"),
        ("rtr[step=1]", "rank, tol and time_limit, and not step"),
        ("hrvw[rank=2]", "not rank"),
        ("hrvw[tol=0]", "above zero"),
        ("scs[time_limit=soon]", "finite number"),
        ("rtr[rank=[%s],tol=[%s]]" % (("1," * 200,) * 2), "limit is 10,000"),
        ("rtr[rank]", "NAME=VALUE"),
        ("rtr[rank=2,rank=3]", "twice"),
        ("rtr[rank=[]]", "empty"),
        ("rtr[rank=[2,3]]", "2 settings"),
        ("rtr[rank=2", "must end with"),
        ("{mine}[seed=1]", "--seed"),
        ("{mine}[stepp=1]", "unexpected.*stepp"),
    ],
)
def test_a_bad_keyword_says_why(mine, spec, cause):
    with pytest.raises(InputError, match=cause):
        registry.find(spec.format(mine=mine)).load()


def test_our_heuristics_take_none():
    with pytest.raises(InputError, match="takes no keyword"):
        HEURISTICS.find("annealing[sweeps=3]")
