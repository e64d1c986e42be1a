"""Every public bloq is documented, has an example, and works with Qualtran's own tools."""

import inspect
import itertools
import re
from xml.etree import ElementTree

import attrs
import numpy as np
import pytest
from qualtran import Bloq
from qualtran import testing as qualtran_testing
from qualtran.drawing import PrettyGraphDrawer, get_musical_score_data

from qstap_cirq import QstapError, bloqs, draw, simulate_bloq
from qstap_cirq.bloqs import examples
from qstap_cirq.bloqs.framework.gates import MissingData, QRAMQuery
from qstap_cirq.bloqs.loading import QROM
from tests.support import random_qstap

EXPORTS = [getattr(bloqs, name) for name in bloqs.__all__ if name != "Component"]
PUBLIC = [kind for kind in EXPORTS if inspect.isclass(kind) and issubclass(kind, Bloq)]
each_example = pytest.mark.parametrize("example", examples.EXAMPLES, ids=lambda e: e.name)


def section(kind, title):
    found = re.search(
        rf"^{title}:\n((?: {{4}}.*\n|\n)+)", inspect.cleandoc(kind.__doc__) + "\n", re.M
    )
    assert found, f"{kind.__name__} has no {title}"
    return found[1]


@pytest.mark.parametrize("kind", PUBLIC, ids=lambda kind: kind.__name__)
def test_a_public_bloq_has_maths_registers_references_and_an_example(kind):
    made = [example() for example in examples.EXAMPLES if example.bloq_cls is kind]
    assert made and all(type(bloq) is kind for bloq in made)
    assert re.search(r"\$[^$]+\$", kind.__doc__)
    assert section(kind, "References").strip()
    documented = set(re.findall(r"^ {4}(\w+): ", section(kind, "Registers"), re.M))
    assert {register.name for bloq in made for register in bloq.signature} <= documented


@pytest.mark.slow
@each_example
def test_qualtrans_own_checks_pass(example):
    qualtran_testing.assert_bloq_example_make(example)
    qualtran_testing.assert_bloq_example_decompose(example)
    qualtran_testing.assert_equivalent_bloq_example_counts(example)


@pytest.mark.parametrize("construction", ["published", "repaired", "qsvt", "hybrid"])
def test_bloqs_without_data_need_no_generalizer(construction):
    for stage in bloqs.compose(construction).stages.values():
        qualtran_testing.assert_equivalent_bloq_counts(stage)


def test_the_exception_is_a_table_whose_zeros_save_cliffords():
    full, sparse = QROM(2, 2, (3, 3, 3, 3)), QROM(2, 2, (3, 0, 1, 2))
    qualtran_testing.assert_equivalent_bloq_counts(full, examples.without_data)
    with pytest.raises(qualtran_testing.BloqCheckException):
        qualtran_testing.assert_equivalent_bloq_counts(sparse, examples.without_data)


def titles(bloq):
    graph = PrettyGraphDrawer(bloq.decompose_bloq()).get_graph().to_string()
    return re.findall(r'<font point-size="10">(.*?)</font>', graph)


def test_show_bloq_draws_stages_by_name_and_registers_whole():
    assert any(t.startswith("GroverSearch") for t in titles(bloqs.compose("qsvt")))
    search = random_qstap("qsvt", {"pixel_bits": 6, "iterations": 45}).search
    assert sorted(title.split()[::2] for title in titles(search)) == [
        ["GroverIterate", "45"],
        ["H", "6"],
    ]
    symbolic = bloqs.compose("qsvt").search.decompose_bloq()
    assert {r.name for box in symbolic.bloq_instances for r in box.bloq.signature} == {"pixel"}


@each_example
def test_every_example_can_be_drawn(example):
    bloq = example()
    score = get_musical_score_data(bloq)
    assert [line.label.text for line in score.vlines] == [str(bloq)]
    picture = ElementTree.fromstring(draw(bloq, picture=True))
    assert int(picture.get("width")) <= 740 or "symbolic" in example.name
    texts = [text.text for text in picture.iter("{http://www.w3.org/2000/svg}text")]
    assert all(any(t.startswith(reg.name) for t in texts) for reg in bloq.signature)


def test_a_users_names_stay_text_in_a_picture():
    @attrs.frozen
    class Odd(bloqs.Component):
        @property
        def registers(self):
            return {"<a>&": 2}

        def circuit(self, c, wires):
            c.add(bloqs.FlatWindow(2), wires)

    assert "<a>&[0]" in ElementTree.fromstring(draw(Odd(), picture=True)).itertext()


@pytest.mark.slow
@pytest.mark.parametrize("example", [examples.table_rotation, examples.digital_state])
def test_the_decomposition_has_the_bloqs_action(example):
    bloq = example()
    expected = simulate_bloq(bloq, method="gates")
    np.testing.assert_allclose(bloq.tensor_contract()[:, 0], expected, atol=1e-9)


def test_a_free_query_has_a_classical_action_and_a_tensor():
    data = (5, 0, 3, 6)
    query, load = QRAMQuery(2, 3, data), bloqs.Table(2, 3, data, "qram").load
    matrix = np.zeros((32, 32))
    for address, value in itertools.product(range(4), range(8)):
        after = address, value ^ data[address]
        assert query.call_classically(address=address, value=value) == after
        assert load.call_classically(address=address, value=value) == after
        matrix[8 * address + after[1], 8 * address + value] = 1
    np.testing.assert_array_equal(query.tensor_contract(), matrix)
    np.testing.assert_array_equal(load.tensor_contract(), matrix)
    with pytest.raises(MissingData):
        QRAMQuery(2, 3).call_classically(address=0, value=0)
    with pytest.raises(QstapError, match="up to 12 qubits"):
        QRAMQuery(1, 12, (1, 2)).tensor_contract()
