"""The search's fixed-point logarithms, against the published recurrence in `mpmath`."""

import mpmath
from hypothesis import given
from hypothesis import strategies as st

from qstap_cirq.hardware.distillation import protocol
from qstap_cirq.hardware.presets import Hardware


@given(st.floats(0, 30), st.floats(-6, -2.1))
def test_a_design_has_the_error_that_its_distances_give(log_log_error, log_physical_error):
    p = 10**log_physical_error
    with mpmath.workprec(320):

        def tile(distance):
            return 0.1 * (mpmath.mpf(p) / 0.01) ** (mpmath.mpf(distance + 1) / 2)

        target = mpmath.mpf(10) ** -(10**log_log_error)
        factory = protocol(Hardware(physical_error=p)).design(target)
        *inner, last = factory.distances
        error = p + 100 * tile(inner[0] // 2)
        for distance in inner:
            error = 35 * error**3 + 1100 * tile(distance)
        error = 28 * error**2 + 1000 * tile(last)
        assert error <= target and abs(factory.error / error - 1) < 1e-9
