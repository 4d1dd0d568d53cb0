import math
import pickle
import random
from functools import partial
from math import exp

import numpy as np
import pytest
from formats.rates import rates
from scipy.interpolate import interp1d
from scipy.special import expit, gammaln

import bifurcation as bf

CONTACTS = np.array([[2.0, 0.0], [0.5, 1.0]])


def sir(t, y, beta, gamma):
    S, I, R = y  # noqa: E741
    return [-beta * S * I / y.sum(), beta * S * I / sum(y) - gamma * I, gamma * I]


def saturating(x):
    return 1 - exp(-x) + math.log(2 + x, 10) + math.sqrt(x)


def with_math(t, y, a):
    return math.cos(2 * math.pi * t) * saturating(y[0]), -a * float(y[1]) + math.exp(-a) + math.hypot(y[0], 2)


def filled(t, y, a):
    rate = np.zeros(2)
    rate[0] = -a * y[0]
    rate[1:] += np.exp(-y[:1])
    rate *= 2
    return rate


def filled_like(t, y, a):
    rate = np.zeros_like(y, dtype=float)
    rate[:] = np.asarray(y, dtype=float) ** 2 - np.tanh(a * np.array([y[1], 1.0]))
    return rate


def with_matrices(t, y, a):
    return a * (1 - y) * (CONTACTS @ y) - np.dot(y, CONTACTS) + np.outer(y, y).sum() + (CONTACTS * y).sum(axis=1)


def with_constant_algebra(t, y, a):
    return a * np.linalg.inv(np.array([[2.0, 1.0], [0.0, 4.0]])) @ y


def with_switches(t, y, a):
    if 10 < t < 20 or y[0] > 2:
        a = a / 2
    elif t % 7 < 2:
        return [0, 1]
    return [a * y[0], -y[1] if y[1] > a else 0]


def with_extremes(t, y, a):
    clipped = np.clip(y, 0.5, 1.5) + np.maximum(y, a) + np.where(y > 1, y, -a) + np.abs(y - 1) + y.max()
    return clipped + max(y[0], 1) + min(y) + np.heaviside(t - 15, 0.5) + expit(y) + np.mean(y) + np.roll(y, 1)


def with_reuse(t, y, a):
    value = y[0]
    for _ in range(60):  # written out, this would have 2^60 terms
        value = 0.3 * np.sin(value) + 0.2 * np.cos(value * a)
    return np.concatenate([[value], -y[1:]])


class Patch:
    def rate(self, t, y, a):
        return [math.exp(-a * y[0]), -y[1]]


def closure():
    import math as local

    return lambda t, y, a: [local.sin(y[1]), a]


FUNCTIONS = [with_math, filled, filled_like, with_matrices, with_constant_algebra, with_switches, with_extremes]


@pytest.mark.parametrize("function", [*FUNCTIONS, with_reuse, Patch().rate, closure(), partial(with_math)])
def test_the_equations_give_the_values_of_the_function(function):
    model = bf.Model.from_function(function, ["u", "v"], {"a": 0.7})
    for t, u, v, a in np.random.default_rng(5).uniform(0.01, [30, 3, 3, 2], (40, 4)):
        expected = function(t, np.array([u, v]), a)
        assert list(rates(model.set(a=a), t=t, u=u, v=v).values()) == pytest.approx(
            list(expected), rel=1e-12, abs=1e-14
        )


def test_the_model_is_an_ordinary_one():
    model = bf.Model.from_function(sir, {"S": 990, "I": 10, "R": 0}, {"gamma": 0.1, "beta": 0.3}, infected=["I"])
    assert model.equations["I"] == "beta*S*I/(S + I + R) - gamma*I"
    assert model.initial == {"S": 990, "I": 10, "R": 0} and model.infected == ("I",)
    assert pickle.loads(pickle.dumps(model)) == model


def test_parameters_come_from_defaults_or_by_position_or_as_arrays():
    assert bf.Model.from_function(lambda t, y, k=2.0: -k * y, ["x"]).values == {"k": 2.0}
    assert bf.Model.from_function(lambda t, y, *p: p[0] - p[1] * y, ["x"], {"b": 1, "d": 2}).equations["x"] == "b - d*x"
    model = bf.Model.from_function(lambda t, y, C: C @ y, ["u", "v"], {"C": CONTACTS})
    assert model.equations["v"] == "C_1_0*u + C_1_1*v" and model.values["C_1_0"] == 0.5


def test_tracing_changes_no_module_and_no_global():
    before = (math.exp, np.zeros, dict(with_math.__globals__))
    bf.Model.from_function(with_math, ["u", "v"], {"a": 1})
    assert (math.exp, np.zeros) == before[:2]
    assert all(with_math.__globals__[name] is value for name, value in before[2].items())


def endless(t, y):
    while y[0] > 1:
        y = y / 2
    return y


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda t, y: [np.interp(t, [0, 1], [1, 2])], "cannot be turned into equations(.|\n)*np.interp"),
        (lambda t, y: interp1d([0, 1], [1, 2])(t) * y, "cannot be turned into equations"),
        (lambda t, y: [[1, 2][int(t)]], "takes only plain numbers"),
        (lambda t, y: gammaln(y), "gammaln.. is not among"),
        (lambda y, t: [-y[0]], "unlike odeint"),
        (lambda t, y: [1, 2], "returns 2 value.s. for 1 state"),
        (lambda t, y: None, "returns nothing"),
        (lambda t, y, k: k * y, "missing 1 required positional argument: 'k'"),
        (endless, "more than 50 times"),
        (lambda t, y: random.random() * y, "does not match its traced equations"),
        (lambda t, y: y if isinstance(y[0], np.floating) else -y, "does not match its traced equations"),
    ],
)
def test_what_cannot_be_traced_is_refused(function, message):
    with pytest.raises(bf.InputError, match=message):
        bf.Model.from_function(function, ["x"])


def test_parameters_in_the_wrong_order_are_refused():
    with pytest.raises(bf.InputError, match="'gamma' is out of order"):
        bf.Model.from_function(sir, ["S", "I", "R"], {"gamma": 0.1, "b": 0.3})
