import time

import bmsdp
from bmsdp.certificate.instance import Instance
from bmsdp.system.budget import Budget


def test_asking_whether_it_is_spent_changes_nothing():
    budget = Budget(100)
    budget.stop_request.set()
    end = budget.end
    assert budget.is_spent()
    assert (budget.end, budget.stop_request.is_set()) == (end, True)


def test_only_a_little_is_held_back():
    budget = Budget(100)
    end = budget.end
    budget.hold_back(1000)
    assert end - 5 < budget.end < end


def test_the_time_to_make_the_weights_exact_counts(monkeypatch):
    def slowly(graph, make=Instance.in_whole_numbers):
        time.sleep(0.2)
        return make(graph)

    monkeypatch.setattr(Instance, "in_whole_numbers", slowly)
    result = bmsdp.solve("sk:60:1", budget=0.1)
    assert result.stop_reason == "budget"
    assert result.total_seconds >= 0.2
