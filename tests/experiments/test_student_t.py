import pytest
from scipy.special import stdtrit

from lrec_ctl.experiments.student_t import critical_t


@pytest.mark.parametrize("degrees", [1, 2, 3, 4, 5, 9, 30, 999])
def test_the_critical_value_is_that_of_scipy(degrees):
    assert critical_t(degrees) == pytest.approx(stdtrit(degrees, 0.975), rel=1e-9)
