"""Checks the gates of the arithmetic oracle against the integer function that they must compute.

The function is worked out here a second time, from the scene, the fit, the threshold and the
widths. It reads none of the circuit's tables and calls none of the code that makes them, so a fault
in either shows as a difference. Only the order of the floating-point operations is the same, since
another order could round a value the other way.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qstap_cirq._deadline import check_deadline
from qstap_cirq.bloqs.framework.component import Component, peak_qubits
from qstap_cirq.bloqs.oracle.arithmetic_residual import WINDOW_BITS
from qstap_cirq.constructions.parts.classical_fit import planned_fit
from qstap_cirq.constructions.parts.row_memory import MOST_PART_BITS
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.engines.sparse import run_gates
from qstap_cirq.simulation.engines.sparse_state import SparseState, binary_digits, unpacked

_BLOCK_VALUES = 2**17
"""The scene is read about this many values at a time, which stay in the processor's cache."""

_TRIAL_SUMS = 2**13
"""The threshold test is tried on this many sums: two for each pair of values that it squares at
the default of 5 or 6 `square_bits`."""


class ExactOracle:
    """The oracle's sum and sign for each pixel, in whole numbers.

    A pixel's row is the real and the imaginary part of Sigma and of each training value, each
    rounded to a code. The sum is a constant plus one rounded share for each window of the row's
    bits. A pixel is marked if the sum, without its guard bits, lies outside the unit circle.

    Args:
        plan: A construction with the arithmetic oracle, and its scene.

    Attributes:
        sum_bits: The width of each part of the sum.
    """

    def __init__(self, plan: Plan) -> None:
        assert plan.measured is not None
        self._scene, self._fit, widths = plan.measured.scene, plan.once(planned_fit), plan.widths
        self._padded = 2 ** widths["pixel_bits"]
        self._guard_bits, self._square_bits = widths["guard_bits"], widths["square_bits"]
        self.sum_bits = 1 + widths["headroom_bits"] + self._square_bits + self._guard_bits

        real_bits = (widths["data_bits"] + 1) // 2
        self._bits = [real_bits, widths["data_bits"] - real_bits] * widths["columns"]
        self._top = 2.0 ** np.minimum(self._bits, MOST_PART_BITS) - 1
        low = high = np.zeros(len(self._bits))
        for _, values in self._values():
            low, high = np.minimum(low, values.min(axis=1)), np.maximum(high, values.max(axis=1))
        steps = (high - low) / np.maximum(self._top - 1, 1)
        self._per_step = np.divide(1, steps, out=np.zeros(len(steps)), where=steps > 0)
        self._zeros = np.minimum(np.ceil(-low * self._per_step), self._top)

        units = np.outer(np.append(1, -self._fit.coefficients), [1, 1j]).ravel() * steps
        gain = 1 + np.sqrt(0.5) * 2.0**-self._square_bits  # it centres the loss of the guard bits
        scale = gain * 2.0 ** (self._square_bits + self._guard_bits)
        scale /= np.sqrt(plan.scenario.threshold)
        weights = [
            scale * (unit * 2.0**place) if place < MOST_PART_BITS else 0j
            for unit, bits in zip(units, self._bits, strict=True)
            for place in reversed(range(bits))
        ]
        fits_64_bits = 2 * self.sum_bits < 60 and np.abs(weights).sum() < 2.0**60
        self._integer = np.int64 if fits_64_bits else object
        # A sum n stands for n + 1/2, so that its ones' complement is its negative.
        self._start = self._rounded(np.array([scale * (-units @ self._zeros) - (0.5 + 0.5j)]))
        windows = np.pad(weights, (0, -len(weights) % WINDOW_BITS)).reshape(-1, WINDOW_BITS)
        digits = binary_digits(np.arange(2**WINDOW_BITS), WINDOW_BITS).astype(int)
        self._shares = [self._rounded(shares) for shares in windows @ digits]

    def _rounded(self, values: NDArray) -> NDArray:
        """Returns the nearest integers to the real parts, and those to the imaginary parts."""
        parts = [[round(x) for x in part.tolist()] for part in (values.real, values.imag)]
        return np.array(parts, self._integer)

    def _values(self) -> Iterator[tuple[slice, NDArray]]:
        """Yields blocks of pixels, and their scaled values by part and pixel. Padding is 0."""
        scene, parts = self._scene, len(self._bits)
        count = min(self._padded, 2 ** max(3, (_BLOCK_VALUES // parts).bit_length()))
        for start in range(0, self._padded, count):
            check_deadline()
            rows, values = slice(start, start + count), np.zeros((parts, count))
            sigma, w = scene.sigma[rows], scene.w[rows].T
            present = values[:, : len(sigma)]
            present[0], present[1] = sigma.real, sigma.imag
            present[2::2], present[3::2] = w.real, w.imag
            present *= self._fit.scales(rows)
            yield rows, values

    def _windows(self, codes: NDArray) -> Iterator[NDArray]:
        """Yields the value of each window of the rows' bits. Zeros fill the last."""
        held, count = np.zeros(codes.shape[1], np.int64), 0
        for code, bits in zip(codes, self._bits, strict=True):
            while count + bits >= WINDOW_BITS:
                bits -= WINDOW_BITS - count
                digits = code >> min(bits, 63) & 2 ** (WINDOW_BITS - count) - 1
                yield held << WINDOW_BITS - count | digits if count else digits
                count = 0
            held = held << bits | code & 2**bits - 1 if count else code & 2**bits - 1
            count += bits
        if count:
            yield held << WINDOW_BITS - count

    def sums(self) -> Iterator[tuple[slice, NDArray]]:
        """Yields blocks of padded pixels, and the real and the imaginary part of their sums."""
        for rows, values in self._values():
            codes = np.rint(values * self._per_step[:, None]) + self._zeros[:, None]
            codes = codes.clip(0, self._top[:, None]).astype(np.int64)
            sums = self._start.repeat(values.shape[1], axis=1)
            for shares, window in zip(self._shares, self._windows(codes), strict=True):
                sums += shares.take(window, axis=1, mode="wrap")
            yield rows, sums

    def marks(self, sums: NDArray) -> NDArray:
        """Returns which of these sums reach the threshold."""
        real, imaginary = np.where(sums < 0, ~sums, sums) >> self._guard_bits
        return np.array(real * real + imaginary * imaginary >= 4**self._square_bits, bool)

    def trial_sums(self) -> NDArray:
        """Returns sums of which half lie within 5% of the threshold and half at any size."""
        rng, unit = np.random.default_rng(0), 2.0 ** (self._square_bits + self._guard_bits)
        near = unit * rng.uniform(0.95, 1.05, _TRIAL_SUMS // 2)
        anywhere = 2 ** rng.uniform(0, self.sum_bits - 1, _TRIAL_SUMS // 2)
        turns = np.exp(2j * np.pi * rng.random(_TRIAL_SUMS))
        limit = 2 ** (self.sum_bits - 1)
        return self._rounded(np.append(near, anywhere) * turns).clip(-limit, limit - 1)


def _wrong(what: str) -> QstapError:
    return QstapError(f"the oracle's gates compute the wrong thing: {what}")


def check_oracle(plan: Plan, test: Component, sum_planes: NDArray, phases: NDArray) -> None:
    """Compares what the oracle's gates did on every pixel with the exact integer function.

    A scene may have no pixel near the threshold, so the threshold test is also run on trial sums.

    Args:
        plan: A construction with the arithmetic oracle, and its scene.
        test: The oracle's threshold test.
        sum_planes: Each bit of the gates' sums, the real part's highest first, packed by pixel.
        phases: What the gates multiplied each padded pixel by.

    Raises:
        QstapError: If a sum or a sign differs anywhere.
    """
    exact = ExactOracle(plan)
    bits, octets = exact.sum_bits, sum_planes.view(np.uint8)
    if len(octets) != 2 * bits:
        raise _wrong(f"no sum of {bits} bits reaches a threshold test")
    for rows, sums in exact.sums():
        block = octets[:, rows.start // 8 : -(-rows.stop // 8)]
        digits = np.unpackbits(block, 1, sums.shape[1], "little").reshape(2, bits, -1)
        found = -digits[:, 0].astype(sums.dtype)  # two's complement
        for place in range(1, bits):
            found += found + digits[:, place].astype(sums.dtype)
        for at in np.flatnonzero((found != sums).any(axis=0))[:1]:
            raise _wrong(
                f"at pixel {rows.start + at} their sum is {tuple(found[:, at].tolist())}, and the "
                f"exact sum is {tuple(sums[:, at].tolist())}"
            )
        signs = 1 - 2 * exact.marks(sums)
        for at in np.flatnonzero(abs(phases[rows] - signs) > 1e-9)[:1]:
            raise _wrong(f"the sign of pixel {rows.start + at} should be {signs[at]:+d}")
    _check_test(exact, test)


def _check_test(exact: ExactOracle, test: Component) -> None:
    sums, qubits, first = exact.trial_sums(), {}, 0
    for name, size in test.registers.items():
        qubits[name], first = range(first, first + size), first + size
    state = SparseState(peak_qubits(test), np.zeros(_TRIAL_SUMS, int))
    for name, part in zip(("real", "imaginary"), sums, strict=True):
        state.xor(qubits[name], binary_digits(part, exact.sum_bits))
    run_gates(test, state)
    (answers,) = unpacked([state.rows[qubits["outside"][0]]], len(state))
    for at in state.origins[answers != exact.marks(sums)[state.origins]][:1]:
        raise _wrong(f"the threshold test misjudges the sum {tuple(sums[:, at].tolist())}")
