"""For each rounding margin, a false proof that only it stops, or its promise checked in exact arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array

from bmsdp.certificate.bound import ScaledGraph, cut_bound, prove_bound, unscaled_up
from bmsdp.certificate.enumeration import Rows
from bmsdp.certificate.floor import CholeskyTest, gershgorin
from bmsdp.certificate.inequalities import Family, Inequalities
from bmsdp.certificate.leaves import Leaf, ReweightedGraph, prove_leaf
from bmsdp.certificate.merging import Branch, Merging, add_up, merged, summed
from bmsdp.certificate.products import Products, Splits, product_terms, slack_forms
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.slack import Slack, rescaled
from bmsdp.numerics.roundoff import UNDERFLOW, gamma
from bmsdp.problems.constraints import Constraints, Row
from bmsdp.problems.exact import adjacency_matrix
from tests.checkers import accepted, assert_rejected, write_proof

HUGE = 2.0**60
# Added to 1, this is lost.
CRUMB = 2.0**-54


def star(weights):
    """Node 0 is the hub. With positive weights, the maximum cut and the SDP's optimum are their sum."""
    k = len(weights)
    return adjacency_matrix(k + 1, np.zeros(k, int), np.arange(1, k + 1), np.array(weights, float))


def exact(values):
    return sum(map(Fraction, values))


def graph_file(folder, nodes, *edges):
    lines = [f"{nodes} {len(edges)}", *(" ".join(map(str, edge)) for edge in edges)]
    (path := folder / "graph.txt").write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize("heavy", [0, -1])
def test_a_factorisation_that_rounding_lets_through_proves_nothing(heavy):
    """The hub's pivot loses nothing to its light edges, so it passes with a diagonal that ignores them."""
    weights = np.insert(np.full(2000, CRUMB / 4), heavy, 1.0)
    diagonal = np.append(1 + 8 * CRUMB, weights)
    claim = float((2 * exact(weights) + exact(diagonal)) / 4) + 30 * CRUMB
    assert claim < exact(weights)
    assert prove_bound(star(weights), -diagonal, claim, Limits()) is None


def test_a_proved_bound_has_the_margins_of_its_factorisation():
    C = csr_array(1 - np.eye(60))
    scaled = ScaledGraph(C)
    floor = CholeskyTest(scaled.matrix).run(Slack(scaled.matrix, -np.ones(60)), -0.5)
    least = (C.sum() + 60 * Fraction(3, 2) + exact(floor.margins)) / 4
    assert least <= scaled.bound(floor).value < scaled.bound(floor, 2.0).value


@pytest.mark.parametrize("times", [1.0, 2.0])
@pytest.mark.parametrize("margin", [CRUMB, 1.0])
def test_the_bound_counts_margins_that_are_lost_beside_the_diagonal(margin, times):
    mu = np.resize([1.0, -1.0], 100)
    bound = cut_bound(Slack(csr_array((100, 100)), mu), 0.0, np.full(100, margin), times)
    assert 25 * times * margin <= bound <= 25 * times * margin + 1e-12


def test_the_bound_counts_weights_that_are_lost_in_their_sum():
    C = csr_array(np.array([[0, 1, CRUMB, -1], [1, 0, 0, 0], [CRUMB, 0, 0, 0], [-1, 0, 0, 0]]))
    assert cut_bound(Slack(C, np.zeros(4)), 0.0, np.zeros(4)) >= exact(C.data) / 4


def test_gershgorins_margins_cover_the_rounding_of_the_radii():
    weights = [1.0, *[CRUMB] * 300]
    S = Slack(star(weights), np.zeros(302))
    floor = gershgorin(S)
    assert Fraction(S.shifted_diagonal(floor.shift)[0]) + Fraction(floor.margins[0]) >= exact(weights)
    assert floor.shift == pytest.approx(-1)


@pytest.mark.parametrize("mu", [-3.0, 1e6 / 3, -1e6 / 3])
def test_gershgorins_margins_cover_the_rounding_of_the_shift(mu):
    S = Slack(star([0.1]), np.array([mu, mu]))
    floor = gershgorin(S)
    assert Fraction(S.shifted_diagonal(floor.shift)[0]) + Fraction(floor.margins[0]) >= Fraction(0.1)
    assert floor.shift == pytest.approx(-mu - 0.1)


def test_gershgorins_margins_allow_for_the_radius_the_multiplier_the_shift_and_underflow():
    floor = gershgorin(Slack(star([1, -2]), np.array([-5.0, 4.0, 0.0])))
    assert floor.shift == -5
    assert (floor.margins >= gamma(np.array([2, 1, 1]) + 8.0) * [3 + 5 + 5, 1 + 4 + 5, 2 + 0 + 5]).all()
    assert (gershgorin(Slack(star([0, 0]), np.zeros(3))).margins >= 3 * UNDERFLOW).all()


def test_scaling_back_rounds_up():
    assert unscaled_up(1.25, -1074) == 2 * math.ulp(0.0)
    assert unscaled_up(1.25, -2) == 0.3125
    assert unscaled_up(1.25, 1024) == math.inf


def test_a_floor_serves_only_its_own_graph_and_with_its_whole_margin():
    scaled, other = ScaledGraph(star([1.0])), ScaledGraph(star([1.0]))
    S = Slack(scaled.matrix, np.zeros(2))
    for graph, floor, times in [(other, gershgorin(S), 1), (scaled, gershgorin(S), 0.5), (scaled, None, 1)]:
        with pytest.raises(ValueError, match="not proved for this graph"):
            graph.bound(floor, times)
    with pytest.raises(ValueError, match="another matrix"):
        CholeskyTest(other.matrix).run(S, -2.0)
    large = ScaledGraph(star([1e308]))
    assert large.bound(gershgorin(Slack(large.matrix, np.array([0.0, -100.0])))) is None


@pytest.mark.parametrize(
    ("weights", "mu", "claim"),
    [
        ([0.0], [0, 0], -1e-300),
        ([0.0], [0], 1),
        ([0.0], [0, math.nan], 1),
        ([1.0], [-1, -1], math.inf),
        ([1.0], [-1, -1], math.nan),
        ([1.0], [-1e101, -1e101], 1e200),
        ([1.0], [-1, -1], -1e300),
        ([1e-300], [-1e-300, -1e-300], -1e300),
        ([1.0], [-1, -1], 1 - 2 * CRUMB),
    ],
)
def test_a_claim_that_is_false_or_malformed_is_not_proved(weights, mu, claim):
    assert prove_bound(star(weights), np.array(mu, float), claim, Limits()) is None


@pytest.mark.parametrize("scale", [2.0**-500, 1.0, 2.0**500])
@pytest.mark.parametrize("room", [1e-12, 0.01, 1e120])
def test_a_true_claim_is_proved_with_any_room_beyond_the_margins(room, scale):
    C, claim = csr_array(scale * (1 - np.eye(3))), scale * (2.25 + room)
    assert 2.25 * scale <= prove_bound(C, np.full(3, -scale), claim, Limits()).value <= claim


def test_sums_of_doubles_are_rounded_up():
    assert add_up(1.0, CRUMB) == math.nextafter(1.0, 2)
    assert add_up(1.0, -CRUMB) == add_up(0.5, 0.5) == 1


def test_the_digits_that_doubles_lack_are_added_to_a_leaf(tmp_path):
    """The double of 0.3 is a little less, and would be rounded down to 0. No edge is left in either leaf, so
    no other margin hides that."""
    graph = graph_file(tmp_path, 2, (1, 2, 0.3))
    lines = [{"part": None}, {"branch": [1, 2]}, {"bound": 0, "mu": [0]}, {"bound": 0.3, "mu": [0]}]
    assert accepted(*write_proof(graph, lines, upper_bound=math.nextafter(0.3, 1)))
    assert_rejected(*write_proof(graph, lines, upper_bound=0), "no less than")


def test_an_edge_that_is_lost_among_inequalities_still_counts(tmp_path):
    """This closed walk adds −2⁶⁰ and 2⁶⁰ to the only edge, which leaves 0 in doubles."""
    cycles = {"lengths": [3], "nodes": [-1, 2, 2], "multipliers": [HUGE]}
    lines = [{"part": None}, {"bound": 0.5, "mu": [0, 0], "cycles": cycles}]
    assert_rejected(*write_proof(graph_file(tmp_path, 2, (1, 2, 1)), lines), "Cholesky test fails")


def test_an_edge_that_is_lost_in_merging_still_counts():
    merging = Merging(4).then(Branch(1, 2), 1).then(Branch(1, 2), 1)
    assert (
        prove_leaf(star([HUGE, 1, -HUGE]), merging, Leaf(Inequalities(), np.zeros(2), 0.5), Limits()) is None
    )
    assert merged(star([2.0**50, 1, -(2.0**50)]), merging)[1] == 0
    assert merged(star([2.0**53, 1, 0]), merging)[1] >= 1


def test_the_sum_of_an_edges_terms_allows_twice_for_each_addition_and_for_underflow():
    ends = np.zeros(3, int), np.ones(3, int)
    assert summed(2, (*ends, np.array([1.0, -1.0, 2.0])))[1] / gamma(2.0) == pytest.approx(2 * 4)
    assert summed(2, (*ends, np.full(3, math.ulp(0.0))))[1] >= 3 * UNDERFLOW


def test_the_constant_of_merging_is_rounded_up():
    merging = Merging(3).then(Branch(0, 1), -1).then(Branch(0, 1), -1)
    assert merged(star([1, CRUMB]), merging)[1] > 1


def test_the_margin_covers_the_sum_of_the_constants():
    """Each walk stays at one node, so it adds nothing but twice its multiplier."""
    multipliers = np.array([1, CRUMB, CRUMB])
    loops = Inequalities(Family(np.full(3, 3), np.full(9, -1), multipliers))
    node = ReweightedGraph(star([0.0]), Merging(2), loops, Limits())
    lifted = node.lift(prove_bound(node.graph, np.zeros(2), 0.0, Limits()))
    assert lifted.value >= 2 * exact(multipliers)
    assert prove_leaf(star([0.0]), Merging(2), Leaf(loops, np.zeros(2), 2.0), Limits()) is None
    assert prove_leaf(star([0.0]), Merging(2), Leaf(loops, np.zeros(2), 2 + 1e-12), Limits())


def test_the_bounds_allowance_grows_with_the_diagonal_and_with_the_margins():
    S = Slack(csr_array((100, 100)), np.resize([HUGE, -HUGE], 100))
    assert cut_bound(S, 0.0, np.ones(100)) >= 25
    assert cut_bound(Slack(S.C, np.zeros(100)), 0.0, np.ones(100)) >= 25 * (1 + gamma(6.0))


def test_a_claim_that_overflows_in_the_scaling_is_proved():
    assert prove_bound(star([1e-300]), np.zeros(2), 1e300, Limits()).value < 2e-300


def test_an_issued_bound_has_all_its_margins_twice():
    S = Slack(star([1, -1]), np.zeros(3))
    assert cut_bound(S, 0.0, np.zeros(3), 2.0) >= 1.9 * cut_bound(S, 0.0, np.zeros(3)) > 0


def test_gershgorins_discs_need_no_memory_for_a_factor():
    assert prove_bound(star([1.0]), np.array([-1.0, -1.0]), 1 + 1e-12, Limits(memory_bytes=1))


def margin_of(inequalities, nodes=1, constraints=None):
    return ReweightedGraph(
        csr_array((nodes, nodes)), Merging(nodes), inequalities, Limits(), constraints
    ).margin


@pytest.mark.parametrize(("kind", "node"), [("cycles", -1), ("sums", 1)])
def test_the_margin_allows_a_rounding_for_each_constant(kind, node):
    """However NumPy orders the sum. Each of these adds nothing but 2·2⁶⁰."""
    family = Family(np.full(50, 3), np.full(150, node), np.full(50, HUGE))
    assert margin_of(Inequalities(**{kind: family})) >= 2 * gamma(50 + 2.0) * 100 * HUGE


def test_a_negative_constant_of_products_raises_that_margin():
    """The product is z − 1 times 1."""
    rows = Constraints.of("test", "qubo", 1, [Row("a", [0], [1], 1, None)])
    unused = Family(np.full(50, 3), np.full(150, -1), np.zeros(50))
    product = Products(np.array([1]), np.array([2]), np.array([HUGE]))
    assert margin_of(Inequalities(unused, products=product), 2, rows) >= 2 * gamma(50.0) * HUGE


@pytest.mark.parametrize(
    ("first", "second", "scale", "roundings"),
    [
        ([1] * 100 + [2], [3] * 101, 1, 100),  # The sum over a row of the multipliers.
        (range(3, 103), [1] * 100, 1, 100),  # The sum over those rows.
        ([1], [1], 2**60, 2 * 101),  # Merging two forms whose sums are not exact.
    ],
)
def test_the_margin_of_products_allows_for_each_rounding(first, second, scale, roundings):
    a = [scale] * 100 + [1]
    rows = Constraints.of(
        "test", "qubo", 101, [Row("long", range(101), a, 1, None), Row("short", [0], [1], 1, 1)]
    )
    sizes = {1: sum(a) - 1}
    size = sum(sizes.get(f, 1) * sizes.get(g, 1) for f, g in zip(first, second, strict=True))
    products = Products(np.array(first), np.array(second), np.ones(len(second)))
    error = product_terms(products, Splits(), rows, Merging(102), Limits())[2]
    assert gamma(roundings + 4.0) * size <= error / 2 <= gamma(roundings + 20.0) * size


def test_a_merged_form_has_one_entry_for_a_node_as_that_count_of_roundings_assumes():
    rows = Constraints.of("test", "qubo", 3, [Row("a", range(3), [1, 2, 4], 1, 5)])
    forms = slack_forms(rows, Merging(4).then(Branch(1, 2), 1).then(Branch(1, 2), -1))
    assert forms.indices.tolist() == [0, 1, 0, 1]


def test_the_margin_of_products_allows_for_an_underflow_that_large_forms_magnify():
    splits = Splits(np.array([[1001, -1000]]), np.array([math.ulp(0.0)]))
    assert margin_of(Inequalities(splits=splits), 2) >= UNDERFLOW * 2001**2


def test_the_margin_of_a_split_grows_with_its_absolute_numbers():
    assert (
        margin_of(Inequalities(splits=Splits(np.array([[1001, -1000]]), np.ones(1))), 2) >= gamma(8.0) * 10**6
    )


def test_a_lifted_bound_has_the_bound_of_the_reweighted_graph():
    node = ReweightedGraph(star([1, 2]), Merging(3).then(Branch(0, 1), -1), Inequalities(), Limits())
    assert 3 <= node.lift(prove_bound(node.graph, np.full(2, -2.0), 2.01, Limits())).value <= 3.01


def test_a_graph_is_tested_with_its_largest_weight_near_1():
    scaled = ScaledGraph(star([3 * HUGE]))
    assert (scaled.matrix[0, 1], scaled.exponent) == (1.5, 61)


def test_sorting_a_scaled_graph_does_not_move_the_weights_of_the_original():
    C = csr_array(([8.0, 4.0, 4.0, 8.0], [2, 1, 0, 0], [0, 2, 3, 4]), shape=(3, 3))
    rescaled(C)[0].sort_indices()
    assert C.toarray()[0].tolist() == [0, 4, 8]


def test_the_sum_of_the_weights_has_an_error_that_grows_with_them():
    C = csr_array(HUGE * (1 - np.eye(100)))
    assert gamma(33.0) * C.sum() <= Slack(C, np.zeros(100)).total[1] <= gamma(40.0) * C.sum()


def test_the_slack_matrix_multiplies_as_it_should():
    assert Slack(star([2]), np.array([3.0, 5.0]))(np.array([[7.0], [1.0]])).tolist() == [[-19], [9]]


def test_the_rows_of_an_enumeration_are_widened_by_the_rounding_of_their_sums():
    """A slack is a sum over the nodes, less twice another, and a few more additions."""
    row = Row("a", range(3), [2**60, 2**60, 1], 2**60, None)
    (form,) = Rows.of(Constraints.of("test", "qubo", 3, [row]), Merging(4)).forms
    assert gamma(4 * (4 + 8.0)) * HUGE <= form[0] <= 1e-12 * HUGE
