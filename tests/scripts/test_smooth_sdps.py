import math

import pytest

import bmsdp
from scripts import smooth_sdps

IDENTITY_3D = " ".join("1" if i == j else "0" for i in range(6) for j in range(i, 6))
TURNS = {
    "EDGE_SE2 {} {} 0 0 0.1 1 0 0 1 0 1": 1.0,
    f"EDGE_SE3:QUAT {{}} {{}} 0 0 0 0 0 {math.sin(0.05)} {math.cos(0.05)} {IDENTITY_3D}": 0.5,
}


@pytest.mark.parametrize(("edge", "kappa"), TURNS.items())
def test_a_ring_whose_turns_do_not_add_up_spreads_the_error(edge, kappa, tmp_path, capsys):
    path = tmp_path / "ring.g2o"
    path.write_text("\n".join(["FIX 0", "", *(edge.format(i, (i + 1) % 5) for i in range(5))]))
    C, d = smooth_sdps.connection_laplacian(str(path))
    assert bmsdp.solve_sdp(C, "blocks", d).objective == pytest.approx(5 * kappa * 4 * (1 - math.cos(0.1)))
    smooth_sdps.report(str(path), 0, 1)
    assert f"| ring | {5 * d} | converged |" in capsys.readouterr().out
