import numpy as np
import pytest

from bifurcation import Claim, InputError


@pytest.mark.parametrize(
    ("expected", "computed", "options", "verdict"),
    [
        (1e-9, 1.00000001e-9, {}, "confirmed"),
        (1e-9, 2e-9, {}, "differs"),
        (0, 1e-9, {}, "confirmed"),
        (0, 1e-9, {"tolerance": 1e-12}, "differs"),
        (10**9, 10**9 + 1, {}, "differs"),
        (1, np.nan, {}, "differs"),
        (np.inf, 1.0, {}, "differs"),
        (1, np.float64(0.5), {"relation": "<"}, "confirmed"),
        (1, [2, 1], {"relation": ">"}, "differs"),
        (1, [], {"relation": ">"}, "differs"),
        ([1.0], [1.0, 1.0], {}, "differs"),
        ([], [], {}, "confirmed"),
        (True, np.True_, {}, "confirmed"),
        (True, 1.0, {}, "differs"),
        ("forward", "backward", {}, "differs"),
    ],
)
def test_the_verdict_follows_from_the_values(expected, computed, options, verdict):
    assert Claim("It holds.", expected, computed, **options).verdict == verdict


@pytest.mark.parametrize(
    ("printed", "mended", "verdict"), [(2, 1, "corrected"), (2, 3, "differs"), (1, 1, "confirmed")]
)
def test_corrected_needs_the_printed_form_to_fail_and_the_mended_to_hold(printed, mended, verdict):
    assert Claim("It holds.", 1, printed).mend("A sign.", computed=mended).verdict == verdict


@pytest.mark.parametrize(
    ("computed", "options"), [(None, {}), (1j, {}), ("a", {"relation": "<"}), (1, {"relation": "~"})]
)
def test_what_cannot_be_judged_is_refused(computed, options):
    with pytest.raises(InputError, match="It holds"):
        Claim("It holds.", 1, computed, **options)
