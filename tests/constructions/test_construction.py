"""A construction defined outside the package goes wherever a name does."""

import re
from pathlib import Path

import attrs
import cirq
import numpy as np
import pytest

import qstap_cirq
from qstap_cirq import (
    QstapError,
    QstapWarning,
    compile_circuit,
    estimate,
    formulas,
    simulate,
    sweep,
)
from qstap_cirq.bloqs import FlatWindow
from qstap_cirq.constructions import (
    AmplitudeMemory,
    CoherentReadout,
    Construction,
    CountThenSearch,
    FixedPointProtocol,
    PolynomialInverse,
    ProjectedReadout,
    RestrictedHHL,
)
from qstap_cirq.names import ALL_CONSTRUCTIONS

FLAT = Construction(
    "flat counting",
    memory=AmplitudeMemory(),
    inverse=PolynomialInverse(),
    oracle=CoherentReadout(),
    search=CountThenSearch(windowed=False),
)
UNLOADING = Construction(
    "unloading", AmplitudeMemory(), RestrictedHHL(), ProjectedReadout(), CountThenSearch(False)
)


def test_it_is_estimated_beside_a_named_one():
    flat, qsvt = estimate(construction=[FLAT, "qsvt"], hardware="superconducting")
    assert flat.record["construction"] == "flat counting"
    assert isinstance(flat.bloq.counting.window, FlatWindow)
    assert flat.t_count > qsvt.t_count
    assert flat.record["log10_seconds"] > qsvt.record["log10_seconds"]


@pytest.mark.slow
def test_its_formulas_and_its_sweep_give_its_estimate():
    found = estimate(construction=FLAT, settings={"pixels": 2**12})[0]
    whole = formulas(construction=FLAT).loc[("flat counting", "qstap"), "t_count_full"]
    assert whole.xreplace({x: found.widths[x.name] for x in whole.free_symbols}) == found.t_count
    frame = sweep(construction=FLAT, vary={"pixels": [2**12]}, optimise=True)
    assert frame["construction"].tolist() == ["flat counting"]
    assert frame["log10_t_count"][0] == pytest.approx(np.log10(float(found.t_count)))


def test_it_is_simulated():
    settings = {"pixels": 4, "training": 2, "counting_bits": 6}
    with pytest.warns(QstapWarning, match="over the error budget"):  # the clock is cut short
        result = simulate(construction=FLAT, settings=settings)
    assert result.construction == "flat counting"
    assert result.probabilities[result.classical_detections].sum() > 0.95


def test_it_is_compiled():
    compiled = compile_circuit(construction=FLAT)
    assert isinstance(compiled.circuit, cirq.Circuit)
    assert compiled.counts()["qubits"] == compiled.counts()["model"]["qubits"]


@pytest.mark.slow
def test_a_part_brings_its_own_success_model():
    paper, unloading = (one.record for one in estimate(construction=["published", UNLOADING]))
    gain = unloading["log10_stage_success"]["w_copy"] - paper["log10_stage_success"]["w_copy"]
    assert gain == pytest.approx(24 * np.log10(2))
    stage = simulate(construction=UNLOADING, component="qda").stages.loc["qda"]
    assert stage["success"] == pytest.approx(stage["predicted"], rel=1e-2)


@pytest.mark.parametrize(
    "base, change, message",
    [
        (FLAT, {"inverse": RestrictedHHL()}, "needs a loaded inverse"),
        (FLAT, {"memory": AmplitudeMemory(projects=True)}, "does not project"),
        (FLAT, {"search": "counting"}, "not a part of the kind Search"),
        (UNLOADING, {"search": FixedPointProtocol()}, "needs an oracle that amplifies"),
    ],
)
def test_parts_that_do_not_fit_are_refused(base, change, message):
    with pytest.raises(QstapError, match=message):
        attrs.evolve(base, **change)


def test_only_the_constructions_know_their_names():
    root, names = Path(qstap_cirq.__file__).parent, "|".join(ALL_CONSTRUCTIONS)
    asks = re.compile(rf'(?m)^(?! *>>>).*(==|!=| in \(|\[) ?"({names})"')  # doctests may
    files = [path for path in root.rglob("*.py") if "constructions" not in path.parts]
    assert [path.name for path in files if asks.search(path.read_text())] == []


def test_no_folder_is_crowded():
    root = Path(qstap_cirq.__file__).parent
    sizes = {path.parent: len(list(path.parent.glob("[!_]*.py"))) for path in root.rglob("*.py")}
    assert {folder.name: size for folder, size in sizes.items() if size > 16} == {}
