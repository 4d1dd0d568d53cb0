"""Shorthands for the tests."""

from pathlib import Path

import numpy as np

import bifurcation as bf

MODELS = Path(__file__).parent / "models"


def load(name):
    return bf.load(MODELS / f"{name}.toml")


def located(diagram, kind):
    """The first parameter's values at the special points of one type, in order."""
    name = next(iter(diagram.ranges))
    return sorted(point.parameters[name] for point in diagram.special if point.type == kind)


def assert_special(diagram, rel=1e-9, **wanted):
    """The diagram has exactly these special points, and no branch was abandoned."""
    assert {point.type for point in diagram.special} == set(wanted), diagram
    for kind, values in wanted.items():
        found = located(diagram, kind)
        assert len(found) == len(values), diagram
        for value, expected in zip(found, sorted(values), strict=True):
            assert abs(value - expected) <= rel * (abs(expected) or 1), (kind, value, expected)
    assert not [end for branch in diagram.branches for end in branch.ends if end.reason in ("stalled", "too-long")]


def random_towns(count, seed=0, far=False):
    """Unequal towns under the dengue model of towns.toml, each on a ring and one more road, short or `far`."""
    generator = np.random.default_rng(seed)
    names = [f"T{index}" for index in range(count)]
    roads = [(k, (k + 1) % count) for k in range(count)]
    if far:
        roads += [(a, b) for a, b in generator.permutation(count).reshape(-1, 2) if 1 < abs(a - b) < count - 1]
    else:
        roads += [(k, (k + 5) % count) for k in range(0, count, 2)]
    edges = [(names[a], names[b]) for one, two in roads for a, b in ((one, two), (two, one))]
    people = generator.lognormal(9, 0.7, count)
    network = bf.Network(
        names,
        edges,
        node_values={"H": people, "k": people * generator.uniform(0.5, 3, count)},
        weights={"f": generator.uniform(0.005, 0.05, len(edges)), "tau": generator.uniform(5e-4, 3e-3, len(edges))},
    )
    return load("towns").replace(network=network)


def towns_threshold(model):
    """The biting rate at which R0 = 1, from the next-generation matrix written out by hand."""
    network, v = model.network, model.values
    people, capacity = network.node_values["H"], network.node_values["k"]
    f, tau = np.zeros((2, len(people), len(people)))
    f[network.endpoints()], tau[network.endpoints()] = network.weights["f"], network.weights["tau"]
    identity = np.eye(len(people))
    to_mosquitoes = np.diag(capacity * (1 - v["mu_M"] / v["nu"]) / people) @ (identity + f.T)
    to_people = np.diag(people) @ (identity + f) @ np.diag(0.15 / people)
    mosquito_life = np.linalg.inv(np.diag(v["mu_M"] + tau.sum(axis=1)) - tau.T)
    return (v["mu_H"] + v["alpha"]) / np.abs(np.linalg.eigvals(to_people @ mosquito_life @ to_mosquitoes)).max()


def brusselator(points):
    """The reaction-diffusion Brusselator on `points` inner points, with its Hopf values of B."""
    inverse_square = (points + 1) ** 2
    equations = {}
    for k in range(points):
        u, v = f"u{k}", f"v{k}"
        us = [f"u{j}" if 0 <= j < points else "A" for j in (k - 1, k + 1)]
        vs = [f"v{j}" if 0 <= j < points else "B/A" for j in (k - 1, k + 1)]
        equations[u] = f"A - (B + 1)*{u} + {u}^2*{v} + {0.008 * inverse_square}*({us[0]} - 2*{u} + {us[1]})"
        equations[v] = f"B*{u} - {u}^2*{v} + {0.004 * inverse_square}*({vs[0]} - 2*{v} + {vs[1]})"
    modes = 4 * inverse_square * np.sin(np.pi * np.arange(1, 4) / (2 * (points + 1))) ** 2
    return bf.Model(equations, {"A": 2, "B": 4}), (5 + 0.012 * modes).tolist()
