"""The old path of `costs.fastest`."""

from qstap_cirq.costs.fastest import FastestCircuits as Circuits  # noqa: F401
