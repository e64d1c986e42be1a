"""DME, the data registers and HHL against the exact evolution and the exact inverse."""

import attrs
import numpy as np
import pytest
from scipy.linalg import expm

from qstap_cirq.bloqs.inverse.data_registers import DataRegisters
from qstap_cirq.bloqs.inverse.dme import DMEEvolution, PartialSwap
from qstap_cirq.bloqs.inverse.hhl import HHL
from qstap_cirq.bloqs.primitives.phase_estimation import PhaseEstimation
from qstap_cirq.bloqs.primitives.states import FlatWindow
from qstap_cirq.compiler.lowering import to_cirq
from qstap_cirq.simulation.engines.fused import FusedEngine
from qstap_cirq.simulation.engines.gate_level import GateLevelEngine
from tests.support import density, evolution_of, gaussian, hhl_of, trace_distance, unit


@pytest.mark.slow
@pytest.mark.parametrize("time", [0.3, -0.3])
def test_one_step_on_cirq_is_equation_4_5(time):
    evolution, rho = evolution_of(gaussian(1, 3, 2), time, 1, bits=2)
    state = density(unit(gaussian(2, 4)))
    commutator = state @ rho - rho @ state
    wanted = (
        np.cos(time) ** 2 * state + np.sin(time) ** 2 * rho - 0.5j * np.sin(2 * time) * commutator
    )
    np.testing.assert_allclose(GateLevelEngine().run(evolution.step, state), wanted, atol=1e-12)


@pytest.mark.parametrize("pixels, training", [(2, 1), (3, 2), (5, 3)])
@pytest.mark.parametrize("time", [1.0, 3.0, 10.0])
def test_error_falls_as_time_squared_over_copies_and_keeps_the_bound(pixels, training, time):
    """With the control and the system entangled with a reference, as the diamond norm allows."""
    constants = []
    for copies in (10**4, 10**6, 10**12):
        evolution, rho = evolution_of(gaussian(pixels, pixels, training), time, copies)
        bloq, size = evolution.controlled(), 2 * len(rho)
        exact = np.block([[np.eye(len(rho)), 0 * rho], [0 * rho, expm(1j * time * rho)]])
        choi = FusedEngine().entangled_run(bloq, bloq.width) / size
        constants.append(trace_distance(choi, exact.ravel() / np.sqrt(size)) * copies / time**2)
    assert 0.1 < constants[0] < 4
    assert constants == pytest.approx([constants[0]] * 3, rel=0.02)


def test_the_adjoint_is_fresh_copies_at_negative_time():
    evolution, rho = evolution_of(gaussian(0, 4, 2), 2.0, 10**9)
    state = unit(gaussian(1, 4))
    assert (
        trace_distance(FusedEngine().run(evolution.adjoint(), state), expm(-2j * rho) @ state)
        < 1e-8
    )


def test_factorisation_5_19():
    evolution, rho = evolution_of(gaussian(0, 3, 3), 0.7, 10**10)
    state = unit(gaussian(1, 4))
    out = FusedEngine().run(DataRegisters(evolution, 3), np.kron(np.ones(8), state))
    units = [int(f"{clock:03b}"[::-1], 2) for clock in range(8)]
    evolved = np.concatenate([expm(0.7j * j * rho) @ state for j in units])
    np.testing.assert_allclose(out, density(evolved), atol=1e-8)


@pytest.mark.slow
def test_recycled_and_unrecycled_banks_agree():
    w, start = gaussian(0, 2, 2), unit(gaussian(1, 8))
    recycled, kept = (
        DataRegisters(evolution_of(w, 0.9, 2, bits=2, recycle=recycle)[0], 2)
        for recycle in (True, False)
    )
    assert kept.registers["bank"] == (1 + 2) * 2 * 2
    whole = GateLevelEngine().run(kept, np.kron(start, np.eye(1, 2**12)[0])).reshape(8, -1)
    np.testing.assert_allclose(
        whole @ whole.conj().T, FusedEngine().run(recycled, start), atol=1e-12
    )


@pytest.mark.parametrize("copies", [10**3, 10**6])
def test_reusing_a_copy_without_a_reset_breaks_the_evolution(copies):
    state = unit(gaussian(1, 2))
    evolution, rho = evolution_of(gaussian(0, 2, 2), 1.0, copies)
    exact = expm(1j * rho) @ state
    assert trace_distance(FusedEngine().run(evolution, state), exact) < 4 / copies

    copy = FusedEngine().run(evolution.step.copy)
    swap = to_cirq(PartialSwap(1, evolution.step.time)).unitary()[::2, ::2]
    reused = np.kron(np.eye(2), np.linalg.matrix_power(swap, copies)) @ np.kron(copy, state)
    system = reused.reshape(4, 2).T
    assert trace_distance(system @ system.conj().T, exact) > 0.1  # however many steps


@pytest.mark.slow
@pytest.mark.parametrize("pixels, training, clock_bits", [(4, 2, 6), (3, 2, 6), (8, 3, 7)])
def test_hhl_reaches_the_restricted_inverse_off_the_grid(pixels, training, clock_bits):
    hhl, rho = hhl_of(gaussian(5, pixels, training), clock_bits, 0.8, 10**9)
    readings = np.linalg.eigvalsh(rho)[-training:] * 0.8 * 2**clock_bits / (2 * np.pi)
    assert abs(readings - readings.round()).max() > 0.2
    sigma = unit(gaussian(6, len(rho)))
    flags = 2 ** hhl.registers["flags"]
    out = FusedEngine().run(hhl, np.kron(sigma, np.eye(1, flags)[0]))[::flags, ::flags]
    wanted = unit(np.linalg.pinv(rho, 1e-9) @ sigma)
    assert np.vdot(wanted, out @ wanted).real / out.trace().real > 0.99


def test_hhl_is_exact_on_the_grid():
    basis = np.linalg.qr(gaussian(0, 4, 2))[0]
    hhl, rho = hhl_of(basis * np.sqrt([1 / 3, 2 / 3]), 4, 3 * np.pi / 8, 10**12)
    sigma = unit(gaussian(1, 4))
    out = FusedEngine().run(hhl, np.kron(sigma, np.eye(1, 32)[0]))[::32, ::32]
    response = np.sin(np.pi / 8) / 2 / np.sin([np.pi / 8, np.pi / 4])
    np.testing.assert_allclose(out, density(basis * response @ basis.conj().T @ sigma), atol=1e-6)
    assert np.allclose(rho @ basis, basis * [1 / 3, 2 / 3], atol=1e-5)


def test_the_dominant_branch_is_within_its_dropped_weight():
    hhl, _ = hhl_of(gaussian(2, 4, 2), 3, 0.8, 10**4)
    start = np.kron(unit(gaussian(3, 4)), np.eye(1, 16)[0])
    branch = FusedEngine(dominant=True)
    followed, whole = branch.run(hhl, start), FusedEngine().run(hhl, start)
    rest = np.linalg.eigvalsh(whole - density(followed))
    assert rest.min() > -1e-12
    assert 1e-5 < rest.sum() <= branch.dropped_weight(hhl) < 1e-3


def test_the_reverse_pass_has_banks_of_its_own():
    hhl, _ = hhl_of(gaussian(0, 2, 2), 2, 0.9, 1)
    step = hhl.estimation.powers.unit.step
    banks = DataRegisters(DMEEvolution(attrs.evolve(step, recycle=False), 1), 2)
    kept = HHL(PhaseEstimation(FlatWindow(2), banks), hhl.rotation)
    start = np.kron(unit(gaussian(1, 2)), np.eye(1, 8)[0])
    np.testing.assert_allclose(
        FusedEngine().run(kept, start), FusedEngine().run(hhl, start), atol=1e-10
    )
