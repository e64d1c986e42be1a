"""Faults are planted in the gates and in the tables, and the simulation must notice each."""

import numpy as np
import pytest

from qstap_cirq import QstapError, simulate
from qstap_cirq.bloqs.framework.component import (
    Adjoint,
    Component,
    Controlled,
    ControlledGate,
    plain,
    traced,
)
from qstap_cirq.bloqs.framework.gates import UNAND, Measurement, X
from qstap_cirq.bloqs.framework.program import Call
from qstap_cirq.bloqs.loading.fix_up import RowFixUp
from qstap_cirq.bloqs.loading.words import packed
from qstap_cirq.bloqs.oracle import arithmetic_residual, arithmetic_threshold
from qstap_cirq.bloqs.oracle.arithmetic import ArithmeticOracle
from qstap_cirq.bloqs.qstap import QSTAP
from qstap_cirq.bloqs.search.fixed_point import (
    Exclusion,
    FixedPointIterate,
    FixedPointSearch,
    TreeExclusion,
)
from qstap_cirq.compiler.instance import Instance
from qstap_cirq.constructions import share_tables
from qstap_cirq.constructions.parts.row_memory import RoundedRows
from qstap_cirq.errors import QstapWarning
from qstap_cirq.simulation import hybrid
from qstap_cirq.simulation.engines.bit_sliced import engine as bit_sliced
from qstap_cirq.simulation.engines.bit_sliced import oracle as bit_sliced_oracle
from qstap_cirq.simulation.searches import Searches
from tests.simulation.faults import patching, rewritten
from tests.simulation.hybrid.runs import oracle_signs
from tests.simulation.hybrid.scenes import KINDS, across_threshold, plan_of, with_targets

NO_EFFECT = {
    ("FixedPointIterate", "GlobalPhase"): "no measurement shows the sign of the whole state",
}


def kinds(step):
    """Its own, and the one that it shares with its inverse: a pair may go out together."""
    if not isinstance(step, Call):
        return {type(step).__name__}
    bloq = step.bloq.inner if isinstance(step.bloq, Controlled) else step.bloq
    name = type(bloq.gate if isinstance(bloq, ControlledGate) else plain(bloq)).__name__
    name = str(bloq) if isinstance(bloq, Measurement) else name
    if isinstance(bloq, Adjoint) or bloq == UNAND:
        return {f"{name} undone", f"{name} both ways"}
    return {name, f"{name} both ways"}


def kinds_by_class(root):
    found, queue, seen = {}, [root], {root}
    for bloq in queue:
        steps = traced(bloq).steps
        owner = ControlledGate if isinstance(bloq, ControlledGate) else type(plain(bloq))
        if not isinstance(bloq, Adjoint):
            found.setdefault(owner, set()).update(*map(kinds, steps))
        parts = {s.bloq for s in steps if isinstance(s, Call) and isinstance(s.bloq, Component)}
        queue += parts - seen
        seen |= parts
    return {
        owner: sorted(x for x in names if x.replace("both ways", "undone") in names)
        for owner, names in found.items()
    }


def without(kind, circuit):
    def faulty(self, c, *wires):
        start = len(c.steps)
        circuit(self, c, *wires)
        c.steps[start:] = [step for step in c.steps[start:] if kind not in kinds(step)]

    return faulty


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "expected", "only"),
    [
        ({"rows_block_bits": 2}, "FixedPointSearch ZeroPhase Exclusion Adder Square", False),
        ({"rows_block_bits": 2, "unload": "measured"}, "Unload PhaseFixUp RowFixUp", True),
        (
            {"memory": "bucket-brigade", "unload": "measured"},
            "BucketBrigade BucketBrigadeFixUp",
            True,
        ),
        ({"memory": "qram"}, "Load", True),
    ],
)
def test_every_kind_of_step_matters(settings, expected, only, monkeypatch):
    scene = across_threshold("gaussian", 32, 1)
    plan = plan_of(scene, 1.0, 2.0, data_bits=10, guard_bits=0, excluded_pixels=1, **settings)
    marked = np.flatnonzero(oracle_signs(plan).real < 0)
    search = Searches(Instance(plan)).fixed_point(2, 0.01, (int(marked[0]),))
    right = abs(bit_sliced.BitSlicedEngine().state(search))
    classes = kinds_by_class(search)
    assert set(expected.split()) <= {owner.__name__ for owner in classes}
    unnoticed = set()
    for owner, names in classes.items():
        for kind in names if owner.__name__ in expected.split() or not only else ():
            with monkeypatch.context() as patch:
                patch.setattr(owner, "circuit", without(kind, owner.circuit))
                try:
                    found = abs(bit_sliced.BitSlicedEngine().state(search))
                except QstapError as error:
                    assert "cannot be counted" not in str(error)
                    continue
                if np.allclose(found, right):
                    unnoticed.add((owner.__name__, kind))
    assert unnoticed == (set() if only else set(NO_EFFECT))


QUIET = with_targets("gaussian", 60, 2, [17], strength=30.0)
"""No pixel is near the threshold, so none of the faults in the arithmetic changes a mark."""


def run(scene=QUIET, seed=0, **settings):
    return simulate(
        scene, construction="hybrid", loading=1.0, threshold=30.0, settings=settings, seed=seed
    )


Square, ThresholdTest = arithmetic_threshold.Square, arithmetic_threshold.ThresholdTest
ARITHMETIC_FAULTS = {
    "threshold": (share_tables.ShareTables, "__init__", "(threshold)", "(1.5 * threshold)"),
    "half offset": (share_tables.ShareTables, "__init__", "- _HALF_UNIT", "+ _HALF_UNIT"),
    "wire in Square": (Square, "circuit", "CNOT, value[place]", "CNOT, value[shift]"),
    "loop in Square": (Square, "circuit", "self.bits, parallel", "self.bits - 1, parallel"),
    "complement": (ThresholdTest, "circuit", "each(headroom + kept)", "each(headroom + kept - 1)"),
    "last window": (
        arithmetic_residual.Residual,
        "circuit",
        "each(windows_of(self.row_bits),",
        "each(windows_of(self.row_bits) - 1,",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", ARITHMETIC_FAULTS)
def test_a_fault_in_the_arithmetic_is_caught_though_it_changes_no_mark(fault, monkeypatch):
    with rewritten(*ARITHMETIC_FAULTS[fault]):
        with pytest.raises(QstapError, match="gates compute the wrong thing"):
            run(data_bits=16)
        monkeypatch.setattr(hybrid, "check_oracle", lambda *_: None)
        assert run(data_bits=16).marked == [17]


EXCLUSION_FAULTS = {
    "only 8 address bits": (
        Exclusion,
        "_entry",
        "self.pixels[slot] if",
        "self.pixels[slot] % 256 if",
    ),
    "empty slot names 0": (Exclusion, "_entry", "else 1 << self.pixel_bits", "else 0"),
    "third slot repeats": (
        Exclusion,
        "_entry",
        "self.pixels[slot] if",
        "self.pixels[min(slot, 1)] if",
    ),
    "wide tree": (
        TreeExclusion,
        "circuit",
        "CNOT, pixel[i], copy",
        "CNOT, pixel[i if c.outline else i % 8], copy",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", EXCLUSION_FAULTS)
def test_a_fault_in_the_exclusion_is_caught_at_its_real_width(fault):
    scene = with_targets("gaussian", 512, 1, [300] if "empty" in fault else [40, 300, 411])
    adders = "tree" if "tree" in fault else "ripple"
    with (
        rewritten(*EXCLUSION_FAULTS[fault]),
        pytest.raises(QstapError, match="Exclusion compute the wrong thing"),
    ):
        run(scene, adders=adders)


def test_an_iterate_that_shortens_a_right_list_is_a_fault_and_not_bad_luck():
    shortened = "c.add(attrs.evolve(self.exclusion, pixels=self.exclusion.pixels[:2]),"
    with (
        rewritten(FixedPointIterate, "circuit", "c.add(self.exclusion,", shortened),
        pytest.warns(QstapWarning, match="over the error budget"),
    ):
        run(with_targets("gaussian", 512, 1, [40, 99, 300, 411, 500]))


@pytest.mark.parametrize("adders", ["ripple", "tree"])
@pytest.mark.parametrize("pixel", [3, 63], ids=["scene", "padding"])
def test_a_wrong_table_entry_is_caught(pixel, adders, monkeypatch):
    right = RoundedRows.words

    def words(self):
        table = right(self)
        entries = list(table)
        entries[pixel] ^= 1 << table.bits - 9
        return packed(tuple(entries), table.bits)

    monkeypatch.setattr(RoundedRows, "words", words)
    with pytest.raises(QstapError, match=f"at pixel {pixel} their sum is"):
        run(adders=adders)


def test_a_wrong_sign_is_caught():
    with (
        rewritten(ArithmeticOracle, "circuit", "self.phase, outside", "self.phase, real[0]"),
        pytest.raises(QstapError, match="the sign of pixel"),
    ):
        run()


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_exact_check_passes_on_right_gates_at_any_widths(kind):
    index = KINDS.index(kind)
    settings = {
        "data_bits": (5, 13, 24, 33, 110)[index % 5],
        "adders": ("ripple", "tree")[index % 2],
    }
    settings |= [{}, {"guard_bits": 0}, {"guard_bits": 60}][index % 3]
    scene = across_threshold(kind, 37, 2)
    options = {"loading": 1.0, "threshold": 1.0, "settings": settings}
    result = simulate(scene, construction="hybrid", component="oracle", **options)
    assert result.marked and not any("not compared" in note for note in result.notes)


@pytest.mark.parametrize("bit", range(0, 140, 20))
def test_one_wrong_bit_of_one_fix_up_mask_is_caught_on_any_seed(bit, monkeypatch):
    right = RowFixUp.masks

    def masks(self):
        *others, last = right(self)
        return (*others, last ^ (self.row == 1) << bit)

    monkeypatch.setattr(RowFixUp, "masks", masks)
    with pytest.raises(QstapError, match="depends on the outcome"):
        run(seed=bit, unload="measured", rows_block_bits=1)


def test_a_loop_cut_to_one_round_is_caught():
    with (
        rewritten(QSTAP, "_repeat", "c.each(rounds", "c.each(1 if rounds == 2 else rounds"),
        pytest.raises(QstapError, match="gates of QSTAP compute the wrong thing"),
    ):
        run()


@pytest.mark.slow
@pytest.mark.parametrize("owner", [QSTAP, FixedPointSearch, FixedPointIterate, ArithmeticOracle])
def test_an_added_pair_of_flips_changes_neither_the_result_nor_the_work(owner):
    right, circuit, runs = run(), owner.circuit, []

    def padded(self, c, *wires):
        c.add(X, wires[-1][0], times=2)
        circuit(self, c, *wires)

    def counted(tape, *others, **options):
        runs.extend([tape] if tape.qubits > 100 else [])
        return run_tape(tape, *others, **options)

    run_tape = bit_sliced.run_tape
    with patching() as patch:
        patch.setattr(owner, "circuit", padded)
        patch.setattr(bit_sliced, "by_state_vector", None)
        for module in (bit_sliced, bit_sliced_oracle):
            patch.setattr(module, "run_tape", counted)
        result = run()
    np.testing.assert_allclose(result.probabilities, right.probabilities, atol=1e-12)
    assert result.detections == [17] and len(runs) == 1
