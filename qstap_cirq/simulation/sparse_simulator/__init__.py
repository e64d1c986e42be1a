"""A Cirq sampler for wide circuits whose state stays sparse."""

import numbers
from collections.abc import Sequence

import cirq

from qstap_cirq._collector import collector_paused
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.sparse_simulator.repetitions import Repetitions
from qstap_cirq.simulation.sparse_simulator.translation import Translation


class SparseSimulator(cirq.Sampler):
    """Samples a Cirq circuit, of hundreds of qubits, whose state has few basis states.

    It keeps only the basis states that have an amplitude, and runs every gate on them. The circuit
    may be transpiled, and may have measurements, resets, classical controls and noise channels.
    Repetitions share their work for as long as they are in the same state. Amplitudes below 1e-7
    are dropped until the dropped norms sum to 1e-3, and after that only those below 1e-12.

    Args:
        seed: A whole number or a `numpy.random.RandomState`, as for `cirq.Simulator`.
        max_states: The most basis states that the state may have. The default is 2^20.
        noise: A `cirq.NoiseModel`, or a one-qubit channel to follow each moment on every qubit.

    Raises:
        QstapError: If `seed`, `max_states` or `noise` is not valid.

    >>> qubits = cirq.LineQubit.range(300)
    >>> chain = [cirq.CNOT(a, b) for a, b in zip(qubits, qubits[1:])]
    >>> circuit = cirq.Circuit(cirq.H(qubits[0]), chain, cirq.measure(qubits, key="all"))
    >>> result = SparseSimulator(seed=0).run(circuit, repetitions=20)
    >>> sorted(set(result.measurements["all"].sum(axis=1).tolist()))
    [0, 300]
    """

    def __init__(
        self,
        seed: cirq.RANDOM_STATE_OR_SEED_LIKE = None,
        *,
        max_states: int = 2**20,
        noise: cirq.NOISE_MODEL_LIKE = None,
    ) -> None:
        if not isinstance(max_states, numbers.Integral) or max_states < 1:
            raise QstapError(f"max_states must be a whole number of at least 1, not {max_states!r}")
        if isinstance(seed, numbers.Integral) and 0 <= int(seed) < 2**32:
            seed = int(seed)
        elif seed is not None and not hasattr(seed, "choice"):
            raise QstapError(f"seed must be a whole number from 0 to 2^32 - 1, not {seed!r}")
        try:
            self.noise = cirq.NoiseModel.from_noise_model_like(noise)
        except (TypeError, ValueError):
            raise QstapError(
                f"noise must be a cirq.NoiseModel or a one-qubit channel, not {noise!r}"
            ) from None
        self._rng, self._max_states = cirq.value.parse_random_state(seed), int(max_states)

    @collector_paused()
    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        """Returns the outcomes of a circuit's measurements, for each value of its parameters.

        Args:
            program: The circuit, which starts with every qubit 0.
            params: The values of its parameters, or None.
            repetitions: How many times to run it for each.

        Returns:
            One `cirq.Result` for each point of the sweep.

        Raises:
            QstapError: If the state grows past `max_states`, or the circuit has no measurement.
                Also if it has a qudit, a confusion map, a channel with a key, a loop with
                `repeat_until`, or a gate on more than 12 qubits with no decomposition.
        """
        if not isinstance(program, cirq.AbstractCircuit):
            raise QstapError(f"SparseSimulator runs a cirq.Circuit, not {type(program).__name__}")
        if not isinstance(repetitions, numbers.Integral) or repetitions < 0:
            raise QstapError(
                f"repetitions must be a whole number of at least 0, not {repetitions!r}"
            )
        results = []
        for resolver in cirq.to_resolvers(params):
            resolved = cirq.resolve_parameters(program, resolver)
            moments: Sequence[cirq.OP_TREE] = resolved.moments
            if self.noise != cirq.NO_NOISE:
                moments = list(self.noise.noisy_moments(resolved, sorted(resolved.all_qubits())))
            circuit = Translation(moments, int(repetitions), self._rng)
            if not circuit.records:
                raise QstapError("the circuit has no measurements to sample")
            records = Repetitions(circuit, int(repetitions), self._rng, self._max_states).run()
            results.append(cirq.ResultDict(params=resolver, records=records))
        return results
