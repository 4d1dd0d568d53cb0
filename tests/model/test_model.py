import math
import pickle

import numpy as np
import pytest
from common import assert_special, load

import bifurcation as bf


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("2*-3", -6),
        ("max(1, 5, 3) + mod(-1, 3)", 7),
        ("if(1 < 2, cos(pi), 7)", -1),
        ("ln(exp(2)) + log10(1e3)", 5),
    ],
)
def test_expressions_follow_the_usual_rules(text, value):
    assert bf.Model({"x": "a"}, {"a": text}).values["a"] == pytest.approx(value, rel=1e-15)


def test_a_user_may_name_a_parameter_pi():
    (rest,) = bf.find_equilibria(bf.Model({"S": "pi - S"}, {"pi": 10}))
    assert rest.state["S"] == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"equations": {"x": "betta*x"}, "parameters": {"beta": 1}}, r"\[equations\] x: unknown name 'betta'.*'beta'"),
        ({"equations": {"x": "1 +"}}, "ends where"),
        ({"equations": {"x": "a"}, "definitions": {"a": "b", "b": "a"}}, "circular definition"),
        ({"equations": {"x": "a"}, "parameters": {"a": math.inf}}, "not finite"),
        ({"equations": {"x": "x + 1/0"}}, "not finite"),
        ({"equations": {"x": "x"}, "parameters": {"x": 1}}, "already the name of a state"),
        ({"equations": {"x": "x"}, "infected": ["X"]}, "Did you mean 'x'"),
        ({"equations": {"x": "delay(x, x)"}}, "length of a delay"),
        ({"equations": {"x": "incoming(1, x)"}}, r"needs a \[network\]"),
        ({"equations": {"x": "x"}, "initial": {"x": "x"}}, "cannot depend on a state"),
        ({"equations": {}}, "no equations"),
    ],
)
def test_faults_are_named_with_their_place(arguments, message):
    with pytest.raises(bf.InputError, match=message):
        bf.Model(**arguments)


def test_models_and_results_are_immutable_and_pickle():
    model = load("sis_vaccination")
    diagram = pickle.loads(pickle.dumps(bf.trace(model, {"beta": (0.5, 8)})))
    assert diagram.model == model and diagram.to_dict() == bf.trace(model, {"beta": (0.5, 8)}).to_dict()
    with pytest.raises(AttributeError):
        model.name = "other"
    with pytest.raises(TypeError):
        model.parameters["beta"] = 1
    with pytest.raises(ValueError, match="read-only"):
        diagram.branches[0].states["I"][0] = 1


def test_set_leaves_the_original_alone():
    model = load("towns")
    changed = model.set({"H[North]": 5, "k": 7, "H_I[South]": 2}, nu="1/2")
    assert [changed.values[name] for name in ("H[North]", "H[South]", "k[Middle]", "nu")] == [5, 8000, 7, 0.5]
    assert model.values["H[North]"] == 12000
    assert bf.simulate(changed, 1).states["H_I[South]"][0] == 2


def test_a_constant_definition_can_be_varied():
    model = bf.Model({"I": "beta*I*(1 - I) - I"}, {"c": 4}, definitions={"beta": "0.1*c"}, infected=["I"])
    assert_special(bf.trace(model, {"beta": (0.5, 2)}), branch=[1])
    with pytest.raises(bf.InputError, match="not one constant"):
        load("sis_vaccination").set(S=1)


def test_incoming_and_outgoing_follow_the_direction_of_an_edge():
    network = bf.Network(["a", "b"], [("a", "b")], {"size": [3, 5]}, {"w": [2]})
    model = bf.Model({"x": "incoming(w, size) - x", "y": "outgoing(g*w, size) - y"}, {"g": 10}, network=network)
    assert bf.find_equilibria(model)[0].state == pytest.approx({"x[a]": 0, "x[b]": 6, "y[a]": 100, "y[b]": 0})


@pytest.mark.parametrize(
    ("edges", "weights", "message"),
    [
        ([("a", "c")], [1], "row 1: unknown node 'c'"),
        ([("a", "b"), ("a", "b")], [1, 1], "row 2: .* repeated"),
        ([("a", "b"), ("b", "a")], [1, np.nan], "row 2: 'w' is missing"),
    ],
)
def test_network_faults_name_the_row(edges, weights, message):
    with pytest.raises(bf.InputError, match=message):
        bf.Network(["a", "b"], edges, weights={"w": weights})
