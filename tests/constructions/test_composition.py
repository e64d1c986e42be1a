"""`compose` against `estimate`, the classical detector, and the counts at integer widths."""

import pickle

import attrs
import numpy as np
import pytest
import sympy
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

import qstap_cirq
from qstap_cirq import (
    QSTAP,
    QstapError,
    QstapWarning,
    Scenario,
    Scene,
    SparseSimulator,
    compose,
    estimate,
)
from qstap_cirq.bloqs import Widths
from qstap_cirq.bloqs.framework.component import peak_qubits
from qstap_cirq.compiler.instance import TINY
from qstap_cirq.names import ALL_CONSTRUCTIONS, CONSTRUCTIONS, MEMORIES

SCENE = Scene(sigma=[1, 1, 1, 9j], w=[[1], [1], [1], [0]])
PLAIN, WHOLE = sympy.Symbol("m"), sympy.Symbol("m", integer=True, positive=True)


def test_the_top_level_names_are_those_of_the_bloqs():
    assert (compose, QSTAP) == (qstap_cirq.bloqs.compose, qstap_cirq.bloqs.QSTAP)


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL_CONSTRUCTIONS)
def test_a_scenario_gives_the_bloq_that_is_costed(name, tmp_path):
    scenario = Scenario(pixels=4096, memory="qrom", unload="measured", recycle=False, adders="tree")
    assert compose(name, scenario) == estimate(scenario, construction=name)[0].bloq
    keywords = {"memory": "qroam", "unload": "unitary", "recycle": True}
    changed = estimate(scenario, construction=name, settings=keywords)[0].bloq
    assert compose(name, scenario, **keywords) == changed != compose(name, scenario)
    (tmp_path / "a.toml").write_text("pixels = 64")
    assert compose(name, tmp_path / "a.toml") == compose(name, Scenario(pixels=64))


@pytest.mark.parametrize("name", ALL_CONSTRUCTIONS)
def test_a_scene_gives_the_counts_that_are_costed(name):
    bloq, costed = compose(name, SCENE), estimate(data=SCENE, construction=name)[0]
    gates = get_cost_value(bloq, QECGatesCost())
    assert gates.total_t_count(ts_per_rotation=costed.widths["rotation_t"]) == costed.t_count


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [{}, {"data_bits": 30}])
def test_the_bloq_of_a_scene_finds_its_target(sizes):
    w = np.random.default_rng(0).normal(size=(8, 1))
    scene = Scene(sigma=w[:, 0] + 40j * (np.arange(8) == 5), w=w)
    assert qstap_cirq.detect(scene).detections.tolist() == [5]
    bloq = compose("hybrid", scene, **sizes)
    assert bloq != compose("hybrid", scene, data_bits=28)
    result = SparseSimulator(seed=0).run(qstap_cirq.to_cirq(bloq), repetitions=10)
    bits = np.hstack([result.measurements[f"read_{index}"] for index in range(3)])
    assert (bits == [1, 0, 1]).all(axis=1).sum() >= 9


@pytest.mark.filterwarnings("ignore:.* does not use the width")
@pytest.mark.parametrize("name", CONSTRUCTIONS)
def test_the_bloq_of_a_scene_has_all_its_gates(name):
    small = {key: n for key, n in TINY.items() if key != "share_copies"} | {"readout_bits": 2}
    bloq = compose(name, SCENE, share_copies=True, **small)
    assert len(qstap_cirq.to_cirq(bloq.stages["qad_diagonal"]).all_qubits()) > 5


def test_a_keyword_replaces_that_width_alone():
    widths = estimate(construction="published")[0].widths
    own = {key: n for key, n in widths.items() if key in attrs.fields_dict(Widths)}
    for bits in (6, WHOLE):
        wanted = compose("published", Widths(**own | {"readout_bits": bits}))
        assert compose("published", Scenario(), readout_bits=bits) == wanted
        assert compose("published", Widths(**own), readout_bits=bits) == wanted
    assert get_cost_value(compose("qsvt", SCENE, degree=WHOLE), QECGatesCost()).rotation.has(WHOLE)


@pytest.mark.slow
@pytest.mark.parametrize("m", [PLAIN, WHOLE])
def test_the_papers_qubits_are_short_and_exact(m):
    assert (m // 2).free_symbols == {m}  # sympy's cache now holds the user's own form of the symbol
    bloq = compose("published", Scenario(), readout_bits=m)
    qubits = get_cost_value(bloq, QubitCount())
    assert len(str(qubits)) < 60
    for bits in (2, 3, 4, 10, 33):
        concrete = compose("published", Scenario(), readout_bits=bits)
        assert qubits.subs(m, bits) == get_cost_value(concrete, QubitCount())
    # Past 1.57e6 bits another term is the largest, so it must not have been dropped.
    far = {2**m: sympy.Integer(10**9), 2 ** (2 * m): sympy.Integer(10**18), m: sympy.Integer(10**7)}
    assert qubits.xreplace(far) == peak_qubits(bloq).xreplace(far)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, memory",
    [*zip(ALL_CONSTRUCTIONS, MEMORIES, strict=False), ("hybrid", "qroam"), ("qsvt", "qroam")],
)
def test_no_term_is_dropped_that_can_be_the_largest(name, memory):
    rng, bloq = np.random.default_rng(0), compose(name, memory=memory)
    short, whole = get_cost_value(bloq, QubitCount()), peak_qubits(bloq)
    least = {field.name: field.metadata["minimum"] for field in attrs.fields(Widths)}
    for _ in range(25):
        values = {
            x: least[x.name] + rng.choice([0, 0, 1, 2, 9, 40])
            for x in sorted(whole.free_symbols, key=str)
        }
        values = {x: sympy.Integer(n) for x, n in values.items()}
        assert short.xreplace(values) == whole.xreplace(values)


@pytest.mark.parametrize(
    "guess, advice",
    [
        (lambda: QSTAP(pixels=16), 'compose("qsvt", Scenario(pixels=16))'),
        (lambda: QSTAP("qsvt"), 'compose("qsvt", Scenario(pixels=16))'),
        (lambda: QSTAP(), 'compose("qsvt", pixel_bits=n)'),
        (lambda: compose("qsvt", pixels=16), 'compose("qsvt", Scenario(pixels=...))'),
        (lambda: compose("qsvt", pixels=PLAIN), 'compose("qsvt", pixel_bits=n)'),
        (lambda: compose("qsvt", N=16), "did you mean 'pixel_bits'"),
        (lambda: compose("qsvt", readout_bit=4), "did you mean 'readout_bits'"),
        (lambda: compose("qsvt", 16), 'compose("qsvt", Scenario(pixels=16))'),
        (lambda: compose(Scenario()), "name comes first"),
        (lambda: compose("qsvt", SCENE, Scenario()), "compile_circuit"),
        (lambda: compose("qsvt", SCENE, threshold=3), "compile_circuit"),
        (lambda: compose("qsvt", scenario=Scenario()), 'compose("qsvt", Scenario(pixels=16))'),
        (lambda: compose("qsvt", SCENE, pixel_bits=9), "taken from the scene"),
        (lambda: compose("qsvt", Scenario(), data_bits=1), "at least 2"),
    ],
)
def test_a_wrong_guess_is_shown_the_right_call(guess, advice):
    with pytest.raises(QstapError) as error:
        guess()
    assert advice in str(error.value)


def test_a_width_that_the_construction_lacks_gets_a_warning():
    for source in (None, Scenario()):
        with pytest.warns(QstapWarning, match="hybrid does not use the width degree$"):
            compose("hybrid", source, degree=WHOLE, data_bits=30)


def test_the_bloq_can_be_copied():
    bloq = compose("hybrid", Scenario())
    assert pickle.loads(pickle.dumps(bloq)) == bloq == attrs.evolve(bloq)
