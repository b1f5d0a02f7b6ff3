from click.testing import CliRunner

from bmsdp.cli.main import main


def test_the_six_are_listed_with_a_summary():
    result = CliRunner().invoke(main, ["solvers"])
    rows = [line.split(maxsplit=1) for line in result.stdout.splitlines()]
    assert result.exit_code == 0
    assert [name for name, summary in rows[:6]] == ["rtr", "rtr-inc", "sdplr", "hrvw", "scs", "staircase"]
    assert [name for name, summary in rows[-4:]] == ["hyperplanes", "annealing", "search", "mqlib"]
