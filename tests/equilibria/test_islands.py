"""Networks of separate parts, against next-generation matrices and Jacobians written out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from common import located

import bifurcation as bf
from bifurcation.equilibria.search.multistart import Search

TRAVEL = "incoming(m, I) - outgoing(m, 1)*I"
SIR = {"S": "0.02*(N - S) - b*c*S*I/N", "I": f"b*c*S*I/N - 0.52*I + {TRAVEL}"}


def rings(sizes, bridges=(), speed=0.05, seed=0):
    """One-way rings of unequal towns; a bridge leads from one ring's first town to another's."""
    generator, firsts = np.random.default_rng(seed), np.cumsum([0, *sizes])
    parts = [np.arange(first, first + size) for first, size in zip(firsts, sizes, strict=False)]
    roads = [road for part in parts if len(part) > 1 for road in zip(part, np.roll(part, -1), strict=True)]
    roads += [(firsts[one], firsts[two]) for one, two in bridges]
    contact = np.repeat(generator.uniform(0.4, 1.2, len(sizes)), sizes) * generator.uniform(0.9, 1.1, firsts[-1])
    values = {"c": contact, "N": generator.lognormal(9, 1 if speed < 1 else 0.1, firsts[-1])}
    edges = [(f"t{one}", f"t{two}") for one, two in roads]
    return bf.Network([f"t{k}" for k in range(firsts[-1])], edges, values, {"m": np.full(len(edges), speed)}), parts


def leaving(network, rate):
    """The matrix V."""
    trips = np.zeros((len(network.nodes),) * 2)
    trips[network.endpoints()] = network.weights["m"]
    return np.diag(rate + trips.sum(axis=1)) - trips.T


def thresholds(network, parts, rate=0.52):
    contact, moves = np.diag(network.node_values["c"]), leaving(network, rate)
    blocks = (np.linalg.solve(moves[np.ix_(part, part)], contact[np.ix_(part, part)]) for part in parts)
    return sorted(1 / np.abs(np.linalg.eigvals(block)).max() for block in blocks)


def diagram_of(network, equations=SIR, b="beta"):
    model = bf.Model(equations, {"beta": 1}, definitions={"b": b}, network=network, infected=["I"])
    return bf.trace(model, {"beta": (0.1, 2)})


def assert_stable_throughout(diagram):
    spans = sorted(
        (values.min(), values.max())
        for branch in diagram.branches
        if len(values := branch.parameters["beta"][branch.unstable == 0])
    )
    assert (spans[0][0], spans[-1][1]) == (0.1, 2)
    assert [low for low, _ in spans[1:]] == pytest.approx([high for _, high in spans[:-1]], rel=1e-9)
    assert not [warning for warning in diagram.warnings if "could not" in warning or "Not every" in warning]


@pytest.mark.parametrize(
    "sizes, bridges, seed",
    [
        ([35, 35], [], 0),
        ([40, 10, 10, 5, 1, 1], [], 0),
        ([20, 20, 15, 10, 5], [(0, 1), (1, 2), (4, 3), (3, 2)], 3),
        ([20, 20, 15, 10, 5], [(0, 1), (1, 2), (4, 3), (3, 2)], 1),
    ],
)
def test_each_part_has_its_threshold_once_and_the_stable_branch_is_exact(sizes, bridges, seed):
    network, parts = rings(sizes, bridges, seed=seed)
    diagram = diagram_of(network)
    assert located(diagram, "branch") == pytest.approx(thresholds(network, parts), rel=1e-9)
    assert_stable_throughout(diagram)
    (endemic,) = [branch for branch in diagram.branches if branch.name == "endemic"]
    people, moves = network.node_values["N"], leaving(network, 0.52)
    for beta, row in zip(endemic.parameters["beta"], np.transpose(list(endemic.states.values())), strict=True):
        (s, i), rate = row.reshape(2, -1), beta * network.node_values["c"] / people
        assert np.abs([0.02 * (people - s) - rate * s * i, rate * s * i - moves @ i] / people).max() < 1e-9
        jacobian = np.block(
            [[np.diag(-0.02 - rate * i), np.diag(-rate * s)], [np.diag(rate * i), np.diag(rate * s) - moves]]
        )
        assert np.linalg.eigvals(jacobian).real.max() < 1e-8
        if not bridges:
            invaded = [thresholds(network, [part])[0] < beta * (1 - 1e-9) for part in parts]
            assert [bool(i[part].any()) for part in parts] == invaded


def test_a_small_network_of_many_islands():
    network, parts = rings([2, 2, 1, 1, 1, 1])
    diagram = diagram_of(network)
    forward = [point.parameters["beta"] for point in diagram.special if point.direction == "forward"]
    assert forward == pytest.approx(thresholds(network, parts), rel=1e-9)
    assert_stable_throughout(diagram)


def test_parts_are_invaded_and_freed_again_as_transmission_rises_and_falls():
    network, parts = rings([40, 15, 15], seed=2)
    diagram = diagram_of(network, b="1.5*beta*(2.05 - beta)")
    expected = sorted(root for value in thresholds(network, parts) for root in np.roots([-1.5, 1.5 * 2.05, -value]))
    assert located(diagram, "branch") == pytest.approx(expected, rel=1e-9)
    assert len(diagram.branches) == 2


def test_an_island_without_transmission_stays_free():
    network, parts = rings([40, 29, 1])
    contact = np.append(network.node_values["c"][:-1], 0.0)
    diagram = diagram_of(
        bf.Network(network.nodes, network.edges, network.node_values | {"c": contact}, network.weights)
    )
    assert located(diagram, "branch") == pytest.approx(thresholds(network, parts[:2]), rel=1e-9)
    assert_stable_throughout(diagram)


@pytest.mark.parametrize("sizes", [[50, 20], [69, 1]])
def test_an_island_that_is_invaded_backward_has_its_fold_or_a_warning(sizes):
    recovery = "(0.2*I + 0.4*I/(1 + 20*I/N))"
    equations = {"S": f"0.1*(N - S) - b*c*S*I/N + {recovery}", "I": f"b*c*S*I/N - {recovery} - 0.1*I + {TRAVEL}"}
    network, parts = rings(sizes, speed=20.0)
    diagram = diagram_of(network, equations)
    backward = [point.parameters["beta"] for point in diagram.special if point.direction == "backward"]
    assert backward == pytest.approx(thresholds(network, parts, 0.7), rel=1e-9)
    assert len(located(diagram, "fold")) + sum("jumps" in warning for warning in diagram.warnings) == 2


def test_two_close_thresholds_on_one_branch_are_both_listed():
    model = bf.Model({"x": "x*(p - 1 - x)", "y": "y*(p - 1.001 - y)"}, {"p": 0.5}, nonnegative=True)
    diagram = bf.trace(model, {"p": (0.1, 2)})
    at_origin = [point.parameters["p"] for point in diagram.special if not any(point.state.values())]
    assert at_origin == pytest.approx([1, 1.001], rel=1e-9)


def test_the_endemic_branch_ends_at_the_first_of_several_close_thresholds():
    network, parts = rings([2, 2, 2, 60])
    contact = np.repeat([1.0, 0.99985, 0.9998, 0.5], [2, 2, 2, 60])
    network = replace(network, node_values={**network.node_values, "c": contact})
    diagram = diagram_of(network)
    assert located(diagram, "branch") == pytest.approx(thresholds(network, parts), rel=1e-9)
    assert_stable_throughout(diagram)


def test_the_endemic_branch_is_whole_although_the_search_misses_it(monkeypatch):
    found = Search._distinct
    monkeypatch.setattr(Search, "_distinct", lambda *given: [seed for seed in found(*given) if not seed.face.all()])
    assert_stable_throughout(diagram_of(rings([50, 20])[0]))


@pytest.mark.parametrize("travel", [0, 1])
def test_a_closed_network_conserves_the_people_of_each_island_or_town(travel):
    network, parts = rings([200, 100, 10])
    moves = {name: f" + incoming(m, {name}) - outgoing(m, 1)*{name}" * travel for name in "SI"}
    equations = {"S": "-new" + moves["S"], "I": "new" + moves["I"]}
    met = "I/(S + I)" if travel else "(I/N + outgoing(m, I/N))/1.05"
    options = {"initial": {"S": "N - 1", "I": 1}, "network": network, "infected": ["I"]}
    model = bf.Model(equations, {"beta": 1}, definitions={"new": f"beta*S*{met} - 0.52*I"}, **options)
    diagram = bf.trace(model, {"beta": (0.1, 2)})
    assert located(diagram, "branch") == pytest.approx([0.52])
    assert_stable_throughout(diagram)
    (endemic,) = [branch for branch in diagram.branches if branch.name == "endemic"]
    s, i = np.reshape(list(endemic.states.values()), (2, 310, -1))[:, :, endemic.parameters["beta"].argmax()]
    assert i / (s + i) == pytest.approx(1 - 0.52 / 2)
    for part in parts:
        assert (s + i)[part].sum() == pytest.approx(network.node_values["N"][part].sum())


def test_roads_that_open_from_zero_are_not_taken_for_a_jump():
    equations = {"S": SIR["S"], "I": f"b*c*S*I/N - 0.52*I + k*({TRAVEL})"}
    model = bf.Model(equations, {"b": 0.52, "k": 1}, network=rings([35, 35], seed=8)[0], infected=["I"])
    contact = np.resize([1.3, 0.8], 70)
    model = model.replace(network=replace(model.network, node_values={**model.network.node_values, "c": contact}))
    diagram = bf.trace(model, {"k": (0, 1)})
    assert [branch.unstable.any() for branch in diagram.branches] == [True, False]
    assert not diagram.special and not [warning for warning in diagram.warnings if "jumps" in warning]


def test_a_branch_that_snakes_through_bistable_towns_is_left_with_a_warning(monkeypatch):
    monkeypatch.setattr("bifurcation.equilibria.branches.logarithmic.MOST_FOLDS", 3)
    diagram = diagram_of(rings([130], speed=1e-3)[0], {"I": f"b*c*(1 - I)*I*(1 + 4*I) - 0.52*I + {TRAVEL}"})
    assert any("too many ways to draw" in warning for warning in diagram.warnings)
    assert max(branch.parameters["beta"][branch.unstable == 0].max(initial=0) for branch in diagram.branches) == 2
