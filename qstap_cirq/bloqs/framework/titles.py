"""Puts a bloq's whole name on its box, in Qualtran's diagrams and in Cirq's."""

from typing import TYPE_CHECKING, Any

import cirq
from qualtran import Bloq, Register
from qualtran.cirq_interop import BloqAsCirqGate

if TYPE_CHECKING:
    from qualtran.drawing import WireSymbol


class _TitledGate(BloqAsCirqGate):
    """A bloq as a Cirq gate, whose boxes name the bloq as well as the register."""

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> cirq.CircuitDiagramInfo:
        labels = super()._circuit_diagram_info_(args).wire_symbols
        return cirq.CircuitDiagramInfo([x if x == "@" else f"{self.bloq}({x})" for x in labels])


class Titled(Bloq):
    """A bloq whose name is drawn in full. Qualtran would cut it short, and Cirq leave it out."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # IPython prefers a class's own repr, which attrs writes, to an inherited method.
        cls._repr_pretty_ = cls._repr_pretty_  # type: ignore[method-assign]

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Writes the bloq's name, which is how IPython shows it inside a list or a dictionary."""
        printer.text(str(self))

    def wire_symbol(self, reg: Register | None, idx: tuple[int, ...] = ()) -> "WireSymbol":
        """Returns the label of a register, or of the whole bloq, in Qualtran's diagrams."""
        from qualtran.drawing import Text  # takes a second to import

        return Text(str(self), fontsize=8) if reg is None else super().wire_symbol(reg, idx)

    def as_cirq_op(
        self, qubit_manager: cirq.QubitManager, **cirq_quregs: Any
    ) -> tuple[cirq.Operation, dict[str, Any]]:
        """Returns the bloq as one Cirq operation, and the qubits of its registers."""
        operation, registers = BloqAsCirqGate.bloq_on(self, cirq_quregs, qubit_manager)
        return _TitledGate(self).on(*operation.qubits), registers
