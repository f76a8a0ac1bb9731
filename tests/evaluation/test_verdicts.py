import math

import pytest
from scipy.stats import binomtest

from ecgflow.evaluation.intervals import Estimate
from ecgflow.evaluation.verdicts import Claim, rate_tolerance, verdict
from ecgflow.pipeline.claims import load_claims
from ecgflow.pipeline.study import studies


@pytest.mark.parametrize(
    ("ours", "options", "expected"),
    [
        (Estimate(0.86), {}, "reproduced"),
        (Estimate(0.8, 0.7, 0.91), {}, "reproduced"),
        (Estimate(0.8, 0.7, 0.89), {}, "not reproduced"),
        (Estimate(0.99), {}, "exceeded"),
        (Estimate(0.99), {"better": "neither"}, "not reproduced"),
        (Estimate(0.5), {"better": "lower"}, "exceeded"),
        (Estimate(2, 1, 3), {"relation": "above"}, "reproduced"),
        (Estimate(2, 0.8, 3), {"relation": "above"}, "not reproduced"),
        (Estimate(0.5, 0, 0.8), {"relation": "below"}, "reproduced"),
        (Estimate(math.nan), {}, "not comparable"),
    ],
)
def test_the_rule(ours, options, expected):
    claim = Claim("x", "Table 1", 0.9, 0.05, **options)
    assert verdict(claim, ours, comparable=True) == expected
    assert verdict(claim, ours, comparable=False) == "not comparable"


def test_the_tolerance_is_half_of_wilsons_interval():
    low, high = binomtest(58, 60).proportion_ci(method="wilson")
    assert rate_tolerance(58 / 60, 60) == pytest.approx((high - low) / 2)


@pytest.mark.parametrize("study", studies())
def test_every_rates_tolerance_comes_from_its_sample_size(study):
    claims = load_claims(study).values()
    assert claims
    for claim in (claim for claim in claims if claim.n):
        assert claim.tolerance == pytest.approx(rate_tolerance(claim.published, claim.n), abs=6e-4)
