import pytest

from fdgen.bench.analysis_reporting_worst_cases import worst_case


@pytest.mark.parametrize(
    ("is_pauli", "is_sparse", "expected"), [(False, False, (2, 3)), (True, False, (3, 3)), (False, True, None)]
)
def test_a_worst_case_belongs_to_the_function_and_not_to_its_name(is_pauli, is_sparse, expected):
    kind = {"is_pauli": is_pauli, "is_sparse": is_sparse}
    assert worst_case({"name": "auto"}, **kind) == expected
    assert worst_case({"name": "ours", "function": "auto"}, **kind) == expected
    assert worst_case({"name": "auto", "function": "mine:find"}, **kind) is None
    assert worst_case({"name": "auto", "command": ["./find"]}, **kind) is None
