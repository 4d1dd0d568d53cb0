"""Long sums take a quicker way through every pass. It must lead where the way of short ones does."""

import random

import numpy as np
import pytest

import bifurcation as bf
from bifurcation.model import expression
from bifurcation.model.expression import Call, Name, Number, functions_in, names_in, numbers_in, to_text, walk
from bifurcation.model.parser import parse
from bifurcation.system.reduction import reduce_model

SIZE = 15
GROUPS = range(SIZE)
CONTACTS = np.random.default_rng(0).uniform(0.01, 0.3, (SIZE, SIZE)).round(4)
RADIUS = np.abs(np.linalg.eigvals(CONTACTS)).max()
SHAPES = (
    "{c}*I{j}",
    "{c}*I{j}/N{j}",
    "I{j}/N{j}*{c}*q",
    "-{c}*S{i}*I{j}",
    "q*{c}*share{j}",
    "{c}*I{j}/(S{j} + I{j})",
    "q*I{j}/(N{j} + I{j})",
    "(S{i} - {c}*I{j})",
    "{c}/3*(1 - exp(-I{j}))",
    "season*{c}*escape{j}",
    "q*S{i}",
    "{c}*I{j}/(" + " + ".join(f"S{k}" for k in GROUPS) + ")",
    "{c}*(" + " + ".join(f"I{{j}}*S{k}" for k in GROUPS) + ")",
)


def random_sum(generator, group=0):
    shapes = generator.sample(SHAPES, 2)
    terms = [shape.format(i=group, j=j, c=CONTACTS[group, j]) for shape in shapes for j in GROUPS]
    generator.shuffle(terms)
    return "".join(generator.choice([" + ", " + ", " - "]) + term for term in terms).removeprefix(" + ")


@pytest.mark.parametrize("seed", range(20))
def test_passes_over_the_tree(seed, monkeypatch):
    text = random_sum(random.Random(seed))
    tree, nodes = parse(text), list(walk(parse(text)))
    assert names_in(tree) == list(dict.fromkeys(node.name for node in nodes if isinstance(node, Name)))
    assert numbers_in(tree) == {node.value for node in nodes if isinstance(node, Number)}
    assert functions_in(tree) == {node.function for node in nodes if isinstance(node, Call)}
    assert tree == parse(text) and hash(tree) == hash(parse(text)) and tree != parse(text.replace("7", "8"))
    quick = to_text(tree)
    monkeypatch.setattr(expression, "LONG_SUM", 1000)
    assert quick == to_text(parse(text))


def test_rates_gains_and_losses(monkeypatch):
    def flows_of(name):
        generator = random.Random(1)
        model = bf.Model(
            {f"{state}{i}": random_sum(generator, i) for state in "SI" for i in GROUPS},
            {"q": 0.7} | {f"N{j}": 1 + j / 10 for j in GROUPS},
            definitions={"season": "exp(q)"}
            | {f"share{j}": f"I{j}/N{j}" for j in GROUPS}
            | {f"escape{j}": f"exp(-I{j})" for j in GROUPS},
            nonnegative=[f"I{j}" for j in GROUPS],
            name=name,
        )
        reduced = reduce_model(model)
        return np.array(reduced.dynamics.flows(np.random.default_rng(3).uniform(0, 1, (3, 2 * SIZE)), reduced.p))

    together = flows_of("together")
    monkeypatch.setattr(expression, "LONG_SUM", 1000)
    assert together == pytest.approx(flows_of("term by term"), rel=1e-11)


def contacts(i, form, sign=" + "):
    return sign.join(form.format(c=CONTACTS[i, j], i=i, j=j) for j in GROUPS)


def epidemic(susceptible, infected):
    equations = {f"S{i}": susceptible(i) for i in GROUPS if susceptible}
    equations |= {f"I{i}": f"{infected(i)} - g*I{i}" for i in GROUPS}
    return bf.Model(equations, {"g": 0.5, "N": 1}, infected=[f"I{i}" for i in GROUPS])


@pytest.mark.parametrize(
    ("susceptible", "infected"),
    [
        (lambda i: f"1 - S{i} - S{i}*({contacts(i, '{c}*I{j}')})", lambda i: f"({contacts(i, '{c}*I{j}')})*S{i}"),
        (lambda i: f"-{contacts(i, '{c}*S{i}*I{j}', ' - ')} + 1 - S{i}", lambda i: contacts(i, "{c}*S{i}*I{j}")),
        (lambda i: f"1 - S{i} - S{i}*({contacts(i, '{c}*I{j}')})", lambda i: contacts(i, "{c}*I{j}*S{i}")),
        (None, lambda i: f"(N - I{i})*({contacts(i, '{c}*I{j}')})"),
        (None, lambda i: contacts(i, "{c}*(N - I{i})*I{j}/N")),
    ],
)
def test_r0_however_the_force_of_infection_is_written(susceptible, infected):
    number = bf.reproduction_number(epidemic(susceptible, infected))
    assert number.F == pytest.approx(CONTACTS) and number.R0 == pytest.approx(RADIUS / 0.5)
    assert number.transfers["I3"] == "-g*I3" and not number.warnings
    assert parse(number.new_infections["I3"]) == parse(infected(3))


def test_a_forgotten_division_is_still_noticed():
    model = epidemic(
        lambda i: f"1 - S{i} - {contacts(i, '{c}*S{i}*I{j}', ' - ')}",
        lambda i: contacts(i, "{c}*S{i}*I{j}/(S{i} + I{i})"),
    )
    assert "one of the two is mistyped" in bf.reproduction_number(model).warnings[0]


def test_strains_that_evident_zeros_keep_apart():
    def force(i):
        return " + ".join(f"{CONTACTS[i, j] * ((i < 5) == (j < 5))}*I{j}" for j in GROUPS)

    found = bf.reproduction_number(epidemic(None, lambda i: f"(N - I{i})*({force(i)})")).strain_R0
    blocks = CONTACTS[:5, :5], CONTACTS[5:, 5:]
    assert list(found.values()) == pytest.approx([np.abs(np.linalg.eigvals(block)).max() / 0.5 for block in blocks])


@pytest.mark.parametrize(
    ("term", "problem"),
    [("x/(1/(7 - {j}))", "is not finite"), ("{j}*wait", "can only be the second"), ("x*y{j}", "unknown name 'y0'")],
)
def test_faults_among_alike_terms(term, problem):
    with pytest.raises(bf.InputError, match=problem):
        bf.Model({"x": " + ".join(term.format(j=j) for j in GROUPS)}, kernels={"wait": {"law": "fixed", "mean": 1}})
