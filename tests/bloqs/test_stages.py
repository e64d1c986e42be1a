"""Users' own stages: costed by Qualtran's protocol, and run from their gates."""

import json

import attrs
import numpy as np
import pytest
import sympy
from qualtran import Bloq, QAny, Register, Signature
from qualtran.bloqs.basic_gates import TGate, Toffoli
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
from qualtran.bloqs.data_loading.qrom import QROM
from qualtran.bloqs.mcmt import And
from qualtran.resource_counting import GateCounts, QECGatesCost, QubitCount, get_cost_value

from qstap_cirq import QstapError, compile_circuit, estimate, formulas, simulate, sweep
from qstap_cirq.bloqs import Component, compose
from qstap_cirq.bloqs.stages import exchanged
from qstap_cirq.names import ALL_CONSTRUCTIONS

SMALL = {"pixels": 2**10}
NAMES_OF_BANKS = ("data_registers", "banks")


@attrs.frozen
class Priced(Bloq):
    """It has a call graph and no gates."""

    sizes: tuple
    count: object = 1000
    gate: Bloq = attrs.field(factory=Toffoli)

    @property
    def signature(self):
        return Signature([Register(f"r{i}", QAny(size)) for i, size in enumerate(self.sizes)])

    def build_call_graph(self, ssa):
        return {self.gate: self.count}


def priced(stage, **options):
    return Priced(tuple(size for size in stage.registers.values() if size != 0), **options)


def qroam_clean(load):
    table = load.table
    blocks = (table.block_bits,)
    if table.data is not None:
        return QROAMClean.build_from_data(
            np.array(table.data), target_bitsizes=(table.bits,), log_block_sizes=blocks
        )
    return QROAMClean.build_from_bitsize(
        (2**table.address_bits,), (table.bits,), log_block_sizes=blocks
    )


def one(exchange, construction="qsvt", **options):
    return estimate(construction=construction, exchange=exchange, settings=SMALL, **options)[0]


@pytest.mark.slow
@pytest.mark.parametrize("construction", ALL_CONSTRUCTIONS)
def test_every_row_of_the_breakdown_can_be_exchanged(construction):
    plain = one(None, construction)
    for row, calls in plain.breakdown["calls"].items():
        changed = one({row: priced}, construction)
        twice = row == "oracle" and any("calls it twice" in note for note in changed.notes)
        assert changed.breakdown["calls"][row] == calls * (1 + twice)
        assert changed.breakdown["t_count"][row] >= 4000 * calls
        assert changed.breakdown["t_count"].sum() == changed.t_count
        assert any(f"{row} is the user's own Priced" in note for note in changed.notes)


@pytest.mark.slow
def test_the_result_has_the_whole_record_and_hardware():
    plain, changed = (one(x, hardware="superconducting") for x in (None, {"load_w": priced}))
    calls = plain.breakdown["calls"]["load_w"]
    assert changed.t_count - plain.t_count == 4000 * calls - plain.breakdown["t_count"]["load_w"]
    record = json.loads(json.dumps(changed.record, allow_nan=False))
    assert record.keys() == plain.record.keys()
    assert record["user_stages"] == {"load_w": "Priced"}
    assert record["log10_seconds"] != plain.record["log10_seconds"]
    growth = (r["exponents"]["with_loading"]["pixels"] for r in (record, plain.record))
    assert next(growth) < next(growth) - 0.2
    counts = get_cost_value(changed.bloq, QECGatesCost())
    assert counts.total_t_count(ts_per_rotation=changed.widths["rotation_t"]) == changed.t_count
    assert get_cost_value(changed.bloq, QubitCount()) == changed.logical_qubits


@pytest.mark.slow
def test_a_sweep_and_the_formulas_agree_with_the_estimate():
    exchange = {"load_w": lambda load: priced(load, count=3 * 2**load.table.address_bits)}
    found = one(exchange)
    frame = sweep(
        construction="qsvt", exchange=exchange, vary={"pixels": [16, 2**10]}, optimise=True
    )
    assert frame["log10_t_count"][1] == pytest.approx(np.log10(float(found.t_count)))
    assert 10 ** frame["log10_logical_qubits"][1] == pytest.approx(found.logical_qubits)
    whole = formulas(construction="qsvt", exchange=exchange).loc[("qsvt", "qstap"), "t_count_full"]
    assert whole.xreplace({x: found.widths[x.name] for x in whole.free_symbols}) == found.t_count


@pytest.mark.slow
def test_a_bloq_of_one_size_is_costed_at_that_size_alone():
    bloq = priced(one(None).bloq.stages["load_w"])
    found = one({"load_w": bloq})
    assert found.t_count == one({"load_w": priced}).t_count
    assert found.record["exponents"]["with_loading"]["pixels"] is None
    assert "Priced" in found._repr_html_()
    row = formulas(construction="qsvt", exchange={"load_w": bloq}).loc["qsvt", "load_w"]
    assert row["t_count"] == 4000
    with pytest.raises(QstapError, match="give a function"):
        sweep(construction="qsvt", exchange={"load_w": bloq}, vary={"pixels": [16]})


@pytest.mark.slow
def test_symbols_take_their_values_from_registers_and_widths():
    n, m, degree, other = sympy.symbols("n m degree other")
    found = one({"load_w": Priced((n, m), 2**n * m + degree, TGate())})
    each = 2**13 * found.widths["data_bits"] + found.widths["degree"]
    assert found.breakdown["t_count"]["load_w"] == each * found.breakdown["calls"]["load_w"]
    unknown = {"load_w": Priced((n, m), other)}
    with pytest.raises(QstapError, match="depends on other"):
        one(unknown)
    assert (
        formulas(construction="qsvt", exchange=unknown).loc["qsvt", "load_w"]["t_count"]
        == 4 * other
    )


def test_a_control_is_charged_even_where_qualtran_cannot_cost_it():
    found = one({"oracle": lambda oracle: priced(oracle, gate=And())})
    assert found.breakdown["t_count"]["oracle"] > 4000 * found.breakdown["calls"]["oracle"]


def test_qualtrans_qroam_is_costed_as_qualtran_costs_it():
    plain, changed = one(None), one({"load_w": qroam_clean})
    theirs = qroam_clean(plain.bloq.stages["load_w"])
    pair = sum(
        get_cost_value(b, QECGatesCost()).total_t_count() for b in (theirs, theirs.adjoint())
    )
    assert changed.breakdown["t_count"]["load_w"] == pair * plain.breakdown["calls"]["load_w"] // 2
    assert changed.t_count < plain.t_count


def test_qualtrans_qroam_runs_from_its_gates():
    options = {"component": "qda", "settings": {"data_bits": 4}}
    plain, changed = (simulate(exchange=x, **options) for x in (None, {"load_sigma": qroam_clean}))
    np.testing.assert_allclose(changed.probabilities, plain.probabilities, atol=1e-12)
    assert len(compile_circuit(exchange={"load_sigma": qroam_clean}, **options).circuit)


@attrs.frozen
class Idle(Component):
    sizes: tuple

    @property
    def registers(self):
        return dict(self.sizes)

    def circuit(self, c, *wires):
        pass


def test_the_exchanged_stage_is_the_one_that_is_run():
    idle = {"load_sigma": lambda load: Idle(tuple(load.registers.items()))}
    with pytest.raises(QstapError, match="never succeeds"):
        simulate(component="qda", exchange=idle)


@pytest.mark.parametrize("job", [simulate, lambda **given: compile_circuit(**given).circuit])
def test_gates_are_needed_only_to_compile_or_simulate(job):
    with pytest.raises(QstapError, match="Priced has no decomposition"):
        job(component="qda", exchange={"load_sigma": priced})


def test_a_stage_goes_to_the_constructions_that_have_it():
    found = estimate(exchange={"inverse": priced}, settings=SMALL)
    assert ["user's own" in " ".join(one.notes) for one in found] == [False, False, True]


def test_the_composed_bloq_exchanges_its_look_up_too():
    changed = compose("repaired").exchange("load_w", priced)
    assert str(changed.stages["load_w"]) == "Priced"


@attrs.frozen
class Bare(Bloq):
    @property
    def signature(self):
        return Signature.build(pixel=10)


@pytest.mark.parametrize(
    "exchange, message",
    [
        ({"load_W": priced}, "did you mean 'load_w'"),
        ({"oracle": 3}, "needs a Qualtran bloq"),
        ({"oracle": lambda old: None}, "got NoneType"),
        ({"oracle": lambda old: 1 / 0}, "ZeroDivisionError"),
        ({"oracle": Priced((3,))}, "has the registers"),
        ({"oracle": Bare()}, "give it a call graph"),
        ([priced], "is a dictionary"),
    ],
)
def test_bad_exchanges(exchange, message):
    with pytest.raises(QstapError, match=message):
        one(exchange)


@attrs.frozen
class Stated(Bloq):
    """It states its cost, and has no call graph."""

    bits: int

    @property
    def signature(self):
        return Signature.build(x=self.bits)

    def my_static_costs(self, cost_key):
        return GateCounts(toffoli=7) if isinstance(cost_key, QECGatesCost) else NotImplemented


def test_a_stated_cost_has_an_adjoint_and_a_controlled_form():
    inside = one({"load_w": lambda load: priced(load, gate=Stated(1))}).breakdown.loc["load_w"]
    assert inside["t_count"] == 4 * 7 * 1000 * inside["calls"]
    oracle = one({"oracle": Stated(10)}, "hybrid").breakdown.loc["oracle"]
    assert oracle["t_count"] == 2 * 4 * 7 * oracle["calls"]  # a control is one AND more


def test_a_controlled_t_gate_is_an_and_and_a_t_gate():
    found = one({"oracle": lambda oracle: priced(oracle, gate=TGate())}, "hybrid")
    row = found.breakdown.loc["oracle"]
    assert row["t_count"] == 5000 * row["calls"]
    assert "oracle shows no fan-outs" in " ".join(found.notes)


@pytest.mark.slow
def test_qualtrans_symbolic_look_up_gives_plain_numbers():
    n, b = sympy.symbols("n b", positive=True, integer=True)
    found = one({"load_rows": QROM.build_from_bitsize((2**n,), (b,))}, "hybrid")
    assert type(found.logical_qubits) is type(found.t_count) is int
    assert json.loads(json.dumps(found.record))["logical_qubits"] == found.logical_qubits


def test_data_registers_is_another_name_for_banks():
    whole = compose("repaired")
    renamed, named = (whole.exchange(name, lambda old: old.adjoint()) for name in NAMES_OF_BANKS)
    assert renamed == named != whole
    with pytest.raises(QstapError, match="same stage"):
        exchanged(whole, dict.fromkeys(NAMES_OF_BANKS, lambda old: old))
