import pytest

from bmsdp.benchmark.records.redact import redact


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("No such file: '/srv/my data/x.txt'", "No such file: 'x.txt'"),
        ("cannot open /opt/lib/a.so: bad header", "cannot open a.so: bad header"),
        ("no /home/a b/c/d.py here", "no d.py here"),
        ("see file:///srv/secret/x.txt", "see file:x.txt"),
        ("no folder /srv/secret/run/ here", "no folder run/ here"),
        (r"in C:\Users\someone\s.py", "in s.py"),
        ("ada@node7.example.org on node7\nfailed", "USER@HOST on HOST failed"),
        ("‖SY‖/2 is 1/3, a / b and (a)/b; adaptive", "‖SY‖/2 is 1/3, a / b and (a)/b; adaptive"),
    ],
)
def test_a_message_names_no_folder_user_or_host(monkeypatch, message, expected):
    monkeypatch.setenv("HOME", "/home/a b")
    monkeypatch.setattr("getpass.getuser", lambda: "ada")
    monkeypatch.setattr("platform.node", lambda: "node7.example.org")
    assert redact(message) == expected
