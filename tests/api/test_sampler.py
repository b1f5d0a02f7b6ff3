import subprocess
import sys
import unittest

import dimod
import dimod.testing
import pytest

import bmsdp


@dimod.testing.load_sampler_bqm_tests(bmsdp.Sampler)
class TestWithDimodsOwnTests(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(bmsdp.Sampler())


def rows(samples):
    return {frozenset(sample.items()) for sample in samples}


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_optima_are_the_ground_states(vartype):
    bqm = dimod.generators.ran_r(1, 10, seed=3)
    bqm.relabel_variables(dict(enumerate("jihgfedcba")))
    bqm.change_vartype(vartype)
    bqm.offset += 3
    ground = dimod.ExactSolver().sample(bqm).lowest()
    found = bmsdp.Sampler().sample(bqm, optima=1000)
    assert len(found) == len(ground) >= 2
    assert rows(found) == rows(ground)
    assert found.info["objective_bound"] == found.first.energy == ground.first.energy
    assert (found.info["optimal"], found.info["all_optima"]) == (True, True)
    one = bmsdp.Sampler().sample(bqm, optima=1)
    assert (len(one), one.info["all_optima"]) == (1, False)


def test_without_a_proof_there_is_one_sample_and_a_bound():
    bqm = dimod.generators.ran_r(1, 200, seed=0)
    for options in ({}, {"optima": 5, "budget": 0.05}):
        found = bmsdp.Sampler().sample(bqm, **options)
        assert (len(found), found.info["optimal"]) == (1, False)
        assert found.info["objective_bound"] < found.first.energy


def test_it_works_inside_a_composite_and_its_samples_serialise():
    sampler = dimod.TrackingComposite(bmsdp.Sampler())
    found = sampler.sample_qubo({("a", "a"): 2, ("b", "b"): -3, ("a", "b"): -4}, exact=True)
    copy = dimod.SampleSet.from_serializable(found.to_serializable())
    assert (copy.first.energy, copy.info["objective_bound"], copy.info["optimal"]) == (-5, -5, True)


def test_options():
    sampler = bmsdp.Sampler()
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="num_reads"):
        assert sampler.sample_ising({"a": 1}, {}, num_reads=10).first.sample == {"a": -1}
    with pytest.raises(ValueError, match="budget"):
        sampler.sample_ising({"a": 1}, {}, budget=-1)
    with pytest.raises(ValueError, match="sample_cqm"):
        sampler.sample(dimod.ConstrainedQuadraticModel())


def test_no_seed_is_the_default_seed():
    assert bmsdp.Sampler().sample_ising({"a": 1}, {}, seed=None).first.sample == {"a": -1}


@pytest.mark.parametrize("makers", ["BBBB", "SSSS"])
def test_a_constrained_model_has_dimods_own_optima(makers):
    a, b, c, d = (
        {"B": dimod.Binary, "S": dimod.Spin}[kind](name) for kind, name in zip(makers, "dcba", strict=True)
    )
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(a * b - 2 * c * d - a - b - c + 3)
    cqm.add_constraint(a + b + 2 * c + d <= 3, label="budget")
    best = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible).lowest()
    found = bmsdp.Sampler().sample_cqm(cqm, optima=16)
    assert (rows(found), found.first.energy) == (rows(best), best.first.energy)
    assert found.record.is_feasible.all()
    assert (found.info["optimal"], found.info["objective_bound"]) == (True, best.first.energy)
    assert bmsdp.score(cqm, found).optimal_share == 1

    cqm.add_constraint(a + b >= 3)
    found = bmsdp.Sampler().sample_cqm(cqm)
    assert (len(found), found.info["stop_reason"]) == (0, "infeasible")


def test_dimod_is_optional():
    code = (
        "import sys; sys.modules['dimod'] = None\n"
        "from bmsdp import *\n"
        "print(load('torus:3x3').nodes)\n"
        "from bmsdp import Sampler"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout == "9\n"
    assert "bmsdp.Sampler needs dimod: pip install dimod" in result.stderr
    assert not hasattr(bmsdp, "Samplers")
