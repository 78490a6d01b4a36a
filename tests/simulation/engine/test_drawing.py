"""The short cuts in planning give what NumPy's plain calls give."""

import numpy as np
import pytest

from trialkit.replicates import stream
from trialkit.simulation.engine.drawing import Substreams, assemble
from trialkit.simulation.engine.randomisation import randomise


def test_a_substream_is_numpys_jump():
    streams = Substreams(stream(3, 1))
    for purpose, arm, endpoint in [(0, 0, 0), (3, 2, 1), (1, 0, 5), (3, 2, 1)]:
        bits = stream(3, 1).bit_generator.jumped((purpose << 32) + (arm << 16) + endpoint)
        drawn = streams.at(purpose, arm, endpoint).integers(1000, size=5)
        assert drawn.tolist() == np.random.Generator(bits).integers(1000, size=5).tolist()


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 600, 601])
def test_pairs_are_numpys_permutation(n):
    plain = stream(n).permuted(np.tile([0, 1], (n, 1)), axis=1).ravel()[:n]
    assert randomise(stream(n), (1.0, 1.0), n, np.empty(0, int)).tolist() == plain.tolist()


def test_parts_of_different_types_are_widened():
    parts = [{"x": np.array([1, 2])}, {"x": np.array([0.5])}]
    assert assemble([np.array([2, 0]), np.array([1])], parts)["x"].tolist() == [2, 0.5, 1]
