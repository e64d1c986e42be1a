"""A kind of memory is one file and one line, and no other code knows its name."""

import ast
import graphlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qstap_cirq
from qstap_cirq.names import MEMORIES

PACKAGE = Path(qstap_cirq.__file__).parent

THREE_READS = """
from qstap_cirq.bloqs.loading.memories.qrom import QROM
from qstap_cirq.bloqs.loading.memory import MemoryKind


class ThreeReads(MemoryKind):
    label = "triple QROM"
    phrase = "a QROM that is read three times"
    notes = ("Two of the three reads cancel.",)

    def read(self, c, table, address, block):
        data = None if c.outline else table.data
        c.add(QROM(table.address_bits, table.bits, data), address, block, times=3)


MEMORY = ThreeReads()
"""

USES_IT = """
import numpy as np
from matplotlib.text import Text
from pytest import approx

import qstap_cirq as qstap
from qstap_cirq.cli.main import main

NEW = "three-reads"
SMALL = {"pixels": 1024, "training": 2}
BASE = {"construction": "hybrid", "settings": SMALL}
CHOSEN = {"construction": "hybrid", "settings": SMALL | {"memory": NEW}}


def words_in(figure):
    figure.canvas.draw()
    return " ".join(text.get_text() for text in figure.findobj(Text))


def t_count(memory):
    return qstap.estimate(construction="hybrid", settings=SMALL | {"memory": memory})[0].t_count


(new,) = qstap.estimate(**CHOSEN)
assert new.t_count - t_count("qram") == 3 * (t_count("qrom") - t_count("qram")) > 0
assert "Two of the three reads cancel." in new.notes
assert "a QROM that is read three times" in new.record["break_even"]["with_loading"]["reason"]

own_cost = approx(np.log10(float(new.t_count)), abs=1e-9)
assert new.memories().loc[NEW, "log10_t_count"] == own_cost
assert qstap.sweep(vary={"memory": None}, **BASE).set_index("memory").log10_t_count[NEW] == own_cost
assert qstap.formulas(**CHOSEN).loc[("hybrid", "load_rows"), "t_count_full"].subs(
    "pixel_bits", 10
) == 3 * 4 * (1024 - 2)

assert "triple QROM" in words_in(qstap.plot_scaling(vary="memory", **BASE))
assert "triple QROM" in words_in(qstap.plot_figure("memories", **BASE))
assert main(["estimate", "--construction=hybrid", "--set=pixels=1024", "--memories"]) == 0
assert main(["estimate", "--set", "memory=none"]) != 0

scene = qstap.Scene(sigma=[2, 2, 2, 1.5j], w=[[1], [1], [1], [0]])
settings = {"memory": NEW, "unload": "measured", "loading": 0.5, "threshold": 2}
assert qstap.simulate(scene, settings=settings).detections == [3]
"""


@pytest.mark.slow
def test_a_new_memory_is_one_file_and_one_line(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "qstap_cirq")
    (copy / "bloqs/loading/memories/three_reads.py").write_text(THREE_READS)
    names = copy / "names.py"
    names.write_text(names.read_text() + 'MEMORIES += ("three-reads",)\n')
    (tmp_path / "uses_it.py").write_text(USES_IT)

    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "uses_it.py"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "triple QROM" in run.stdout and "three-reads" in run.stderr


def names_among(nodes):
    return [node for node in nodes if isinstance(node, ast.Constant) and node.value in MEMORIES]


def knows_the_memories(node):
    """Whether this code tests for a memory's name, looks one up, or lists several."""
    if isinstance(node, ast.Compare | ast.MatchValue):
        sides = list(ast.iter_child_nodes(node))
        return bool(names_among(sides + [x for side in sides for x in getattr(side, "elts", [])]))
    if isinstance(node, ast.Dict):
        return bool(names_among(node.keys))
    if isinstance(node, ast.Tuple | ast.List | ast.Set):
        return len(names_among(node.elts)) > 1
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return len(set(re.split(r"[\s,]+", node.value)) & set(MEMORIES)) > 1
    return False


def lines_that_know(source):
    return [node.lineno for node in ast.walk(ast.parse(source)) if knows_the_memories(node)]


@pytest.mark.parametrize(
    "source",
    ['m != "qram"', 'm in ("qroam",)', '{"qrom": 1}', 'Literal["qrom", "qram"]', '"qrom,qroam"'],
)
def test_the_ways_to_spell_out_a_memory_are_seen(source):
    assert lines_that_know(source) == [1]


def test_no_code_compares_or_lists_the_names_of_memories():
    found = [
        f"{path.relative_to(PACKAGE)}:{line}"
        for path in PACKAGE.rglob("*.py")
        if path != PACKAGE / "names.py" and any(name in path.read_text() for name in MEMORIES)
        for line in lines_that_know(path.read_text())
    ]
    assert found == []


def test_the_look_ups_import_one_another_in_no_circle():
    imports = {}
    for path in (PACKAGE / "bloqs/loading").rglob("*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        nodes = ast.walk(ast.parse(path.read_text()))
        module = ".".join(parts).removesuffix(".__init__")
        imports[module] = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    registry = "qstap_cirq.bloqs.loading.memories"
    imports[registry] |= {module for module in imports if module.startswith(f"{registry}.")}
    assert registry in graphlib.TopologicalSorter(imports).static_order()


def test_a_wrong_memory_is_refused_without_a_quantum_library():
    script = (
        "import sys, pytest, qstap_cirq\n"
        "qstap_cirq.Scenario(memory='qrom')\n"
        "pytest.raises(qstap_cirq.QstapError, qstap_cirq.Scenario, memory='none')\n"
        "assert not {'cirq', 'qualtran'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=PACKAGE.parent)
