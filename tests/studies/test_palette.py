"""The palette of the gallery's pictures."""

import numpy as np
from PIL import Image

from bifurcation.study.drawing import in_palette


def test_a_shaded_band_keeps_its_colour_among_thousands():
    pixels = np.random.default_rng(0).integers(150, 256, (100, 100, 3), dtype=np.uint8)
    pixels[:30] = 237, 235, 230
    kept = np.asarray(in_palette(Image.fromarray(pixels)).convert("RGB"))
    assert (kept[:30] == pixels[:30]).all()
    assert np.abs(kept - pixels.astype(int)).max() < 40
