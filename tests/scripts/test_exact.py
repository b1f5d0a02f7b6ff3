import sys
from functools import partial
from pathlib import Path

import pytest

from scripts.commands import CHECKOUT, Journal
from scripts.exact.__main__ import main as command
from scripts.exact.instances import Instance, find_instances

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")

main = partial(command, standalone_mode=False)

PENTAGON = "5 5\n1 2 1\n2 3 1\n3 4 1\n4 5 1\n1 5 1\n"


def program(folder, script):
    (folder / "sms").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "sms").chmod(0o755)
    return f"{CHECKOUT}/scripts/peers.toml:SMS[program={folder}/sms]"


def pretended_sms(folder, cut):
    """It prints what SMS would after two seconds."""
    lines = ['"total runtime [s]": 0.5,', '"optimality proven": true,', '"runtime [s]": 1.5,']
    report = "\n".join([*lines, f'"best solution value": {cut}'])
    return program(folder, f"cat <<END\n{report}\nEND")


def test_a_folder_is_solved_checked_compared_and_resumed(tmp_path):
    folder = tmp_path / "rings"
    folder.mkdir()
    (folder / "pentagon.txt").write_text(PENTAGON)
    (folder / "optima.csv").write_text("file,optimum\npentagon.txt,4\n")
    arguments = [str(folder), "--out", str(tmp_path / "out"), "--peer", pretended_sms(tmp_path, 4)]
    main(arguments)
    main(arguments)
    ours, peer = Journal(tmp_path / "out/runs.jsonl").entries
    assert (ours["objective"], ours["optimal"], ours["verified"], ours["second_verified"]) == (
        4,
        True,
        True,
        True,
    )
    assert ours["steps"]
    assert (peer["cut"], peer["seconds"]) == (4, 2)
    page = (tmp_path / "out/results.md").read_text()
    assert "proves 1 of 1 optimal" in page
    assert f"`{ours['certificate_sha256'][:16]}`" in page
    assert f"geometric mean {2 / ours['seconds']:.3g}" in page

    pretended_sms(tmp_path, 5)
    with pytest.raises(SystemExit, match=r"SMS gives the maximum cut 5\.0"):
        main(arguments)


def test_an_instance_with_constraints_is_proved_and_kept_from_the_peers(tmp_path):
    (tmp_path / "two.opb").write_text("min: -3 x1 x2 -2 x2 x3 -1 x1 x3 ;\n+1 x1 +1 x2 +1 x3 = 2 ;\n")
    main([str(tmp_path / "two.opb"), "--out", str(tmp_path / "out"), "--peer", program(tmp_path, "exit 1")])
    (ours,) = Journal(tmp_path / "out/runs.jsonl").entries
    assert (ours["objective"], ours["optimal"], ours["verified"]) == (-3, True, True)
    assert ours["second_verified"]


def test_known_values_are_found_one_folder_up(tmp_path):
    (tmp_path / "rings").mkdir()
    for name in ("known", "unknown"):
        (tmp_path / "rings" / name).write_text(PENTAGON)
    (tmp_path / "values.csv").write_text("file,best_known,known_optimal\nrings/known,3,no\n")
    assert find_instances([tmp_path]) == [
        Instance(tmp_path / "rings/known", 3),
        Instance(tmp_path / "rings/unknown"),
    ]


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(
    ("known", "is_optimal", "agrees"),
    [(9, False, True), (9, True, False), (10, True, True), (12, True, True), (13, False, False)],
)
def test_an_answer_is_set_against_the_known_value(sense, known, is_optimal, agrees):
    instance = Instance(Path("file"), float(sense * known), is_optimal)
    assert instance.agrees_with(sense * 10, sense * 12, maximise=sense > 0) == agrees
