from itertools import product

import numpy as np
import pytest

import bmsdp
from scripts.constrained_models import SIZES, as_lp, assignment


@pytest.mark.parametrize("family", SIZES, ids=lambda family: family.__name__)
def test_the_file_has_the_models_optimum(family, tmp_path):
    model = family(3 if family is assignment else 12, seed=0)
    points = np.array(list(product((0, 1), repeat=len(model.Q))))
    slack = model.b - points @ model.A.T
    feasible = points[(slack >= 0).all(axis=1) & (slack[:, : model.equalities] == 0).all(axis=1)]
    (tmp_path / "model.lp").write_text(as_lp(model))
    result = bmsdp.solve(tmp_path / "model.lp", exact=True)
    assert 1 < len(feasible) < len(points)
    assert (result.objective, result.optimal) == (min(x @ model.Q @ x for x in feasible), True)
