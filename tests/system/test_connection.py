import socket
import sys

import pytest

from bmsdp.errors import InputError
from bmsdp.system import cluster

distributed = pytest.importorskip("distributed")


def test_a_scheduler_that_is_not_there_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            cluster.Cluster(f"tcp://127.0.0.1:{closed.getsockname()[1]}", print)


def test_an_old_scheduler_is_named_with_its_version():
    """That of an old Dask knows no argument of `identity`, and a later client gives it one."""
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=False, silence_logs=100, **local) as old:
        versions = old.scheduler.versions()
        versions["packages"] = versions["packages"] | {"distributed": "2024.7.0"}
        old.scheduler.handlers |= {"identity": lambda: 1 / 0, "versions": lambda: versions}
        with pytest.raises(
            InputError, match=f"distributed 2024.7.0 there and {distributed.__version__} here"
        ):
            cluster.Cluster(old.scheduler_address, print)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"bmsdp\[cluster\]"):
        cluster.Cluster("tcp://127.0.0.1:1", print)
