import pytest

import fdgen


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"d": 6}, "flow needs a prime"),
        ({"n": 3}, "n must be at least 4 .* got 3"),
        ({"n": 10**6}, "at most 16,384"),
        ({"inputs": 3}, "inputs must be at most outputs"),
        ({"overlap": 3}, "overlap must be at most"),
        ({"x_like": 2}, "x_like must be a number from 0 to 1, got 2"),
        ({"x_like": float("nan")}, "x_like must be"),
        ({"xlike": 1}, "did you mean 'x_like'"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"degree": 3}, "does not apply to family 'dense'"),
        ({"family": "sparse", "degree": 9}, "at most twice"),
        ({"family": "spars"}, "did you mean 'sparse'"),
        ({"family": "paper", "n": 40}, r"expects about \d\.\de15 attempts.*'dense'"),
        ({"family": "paper", "n": 16_384}, "expects about"),
        ({"family": "random", "no_flow": 0.5}, "no_flow must be 0"),
        ({"n": 2, "overlap": 2, "no_flow": 0.5}, "all such graphs have flow"),
    ],
)
def test_an_impossible_cell_is_refused(keys, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.generate(**{"n": 10, "d": 3, "inputs": 2, "outputs": 2} | keys)
