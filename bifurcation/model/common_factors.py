"""a*S*I1 + b*S*I2 + ... as S*(a*I1 + b*I2 + ...), so that a force of infection that was multiplied out is one term."""

from collections.abc import Sequence
from typing import Any

from bifurcation.model.expression import (
    LONG_SUM,
    AlikeTerms,
    Call,
    Expression,
    functions_in,
    gathered,
    is_call,
    is_long_sum,
    names_in,
    negative,
    terms_of,
    total,
)
from bifurcation.model.structure import Structure


def with_common_factors(tree: Expression, structure: Structure) -> list[tuple[Expression, list[Expression]]]:
    """Summands that add up to `tree`, each with the written ones that it stands for."""
    written = terms_of(tree)
    summands = {place: (term, [term]) for place, term in enumerate(written)}
    if is_long_sum(tree):
        if (first := _minus_in_front(written[0])) is not written[0]:
            tree = Call("+", (first, *written[1:]))
        for terms in (terms for terms in gathered(tree)[0] if len(terms.places) > LONG_SUM):
            if product := _factored([tree.args[place] for place in terms.places], terms.template, terms, structure):
                summands[terms.places[0]] = product, [written[place] for place in terms.places]
                for place in terms.places[1:]:
                    del summands[place]
    return list(summands.values())


def _minus_in_front(term: Expression) -> Expression:
    """A leading -a*b is read as (-a)*b, unlike the terms after it."""
    if is_call(term, "*", "/") and is_call(left := _minus_in_front(term.args[0]), "neg"):
        return negative(Call(term.function, (left.args[0], term.args[1])))
    return term


def _factored(nodes: Sequence[Any], template: Expression, terms: AlikeTerms, structure: Structure) -> Expression | None:
    if is_call(template, "neg"):
        product = _factored([node.args[0] for node in nodes], template.args[0], terms, structure)
        return product and negative(product)
    found = _taken_out(nodes, template, terms, structure)
    if not found or "neg" in functions_in(found[1][0]) or not structure.states_in(found[1][0]):
        return None  # no force of infection
    return Call("*", (found[0], total(found[1])))


def _taken_out(
    nodes: Sequence[Any], template: Expression, terms: AlikeTerms, structure: Structure
) -> tuple[Expression, list[Expression]] | None:
    """A factor with states that all the products have, and what is left of each."""
    if not is_call(template, "*", "/"):
        return None
    columns = terms.named_columns()
    for side in (1, 0) if template.function == "*" else ():
        is_common = all(len(set(columns[name])) == 1 for name in names_in(template.args[side]))
        if is_common and structure.states_in(factor := nodes[0].args[side]):
            return factor, [node.args[1 - side] for node in nodes]
    if not (found := _taken_out([node.args[0] for node in nodes], template.args[0], terms, structure)):
        return None
    return found[0], [Call(node.function, (left, node.args[1])) for left, node in zip(found[1], nodes, strict=True)]
