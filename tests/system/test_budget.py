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
