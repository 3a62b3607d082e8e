import pytest

from fdgen.bench.analysis_reporting_scaling import Fit
from fdgen.bench.report_reporting_findings import observations
from fdgen.bench.statistics import Exponent


def fit_with(power):
    exponent = Exponent(value=power, low=power, high=power, first_n=10, last_n=80)
    return Fit(finder="a", series_title="", exponent=exponent, proved_exponent=None, size_needed=None)


@pytest.mark.parametrize(
    ("powers", "span"), [([2.0, 10.0], "2.0 to 10.0"), ([-0.1, -0.5], "-0.5 to -0.1"), ([2.01, 2.02], "2.0")]
)
def test_a_span_of_exponents_runs_from_the_least_to_the_greatest(powers, span):
    fits = [fit_with(power) for power in powers]
    assert observations([], fits) == [f"The time of a grows as n to the power {span} over the largest sizes."]
