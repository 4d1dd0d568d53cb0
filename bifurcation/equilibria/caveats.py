"""What a result does not cover, in words."""

from bifurcation.equilibria.invariant_region import MAX_OUTSIDE
from bifurcation.equilibria.search.multistart import Search
from bifurcation.errors import equalities, listing

CONTINUUM = "Some equilibria are not isolated: they form a continuum."
PARTIAL_SPECTRUM = "Only some of the rightmost eigenvalues were computed, so a positive `unstable` is a lower bound."


def search_caveats(search: Search) -> list[str]:
    caveats = []
    if search.has_continuum:
        caveats.append(
            f"{CONTINUUM} Only the one that [initial] gives is shown. Without births, an outbreak ends on that "
            "continuum, and `simulate` shows its size."
        )
    if search.undefined_end:
        state = equalities(search.undefined_end)
        caveats.append(
            f"The solution from [initial] can reach {state}, where the equations are undefined, as 0/0 is. That state "
            "may attract, but it has no eigenvalues and is not listed."
        )
    if search.left_outside:
        caveats.append(
            f"Only {MAX_OUTSIDE} of the branches outside the non-negative region were "
            "followed. `nonnegative = false` or `--nonnegative none` follows them all."
        )
    if len(search.angles):
        names = listing(search.dynamics.names[state] for state in search.angles)
        caveats.append(f"The equations repeat when {names} changes by 2π, so only the turn from -π to π is shown.")
    if not search.faces.complete and search.dynamics.nonnegative.any():
        searched = "those in which a compartment is absent everywhere or nowhere"
        if search.dynamics.system.copies == 1:
            searched = "the smallest, the disease-free one and the full one"
        caveats.append(
            f"There are too many ways for states to be absent to search them all. {len(search.faces.listed)} were "
            f"searched ({searched}), and other branches were entered only where stability changes."
        )
    return caveats
