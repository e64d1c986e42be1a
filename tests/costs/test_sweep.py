import math

import numpy as np
import pytest

from qstap_cirq import Scenario, estimate, rank_parameters, sweep
from qstap_cirq.constructions.catalogue import NAMED
from qstap_cirq.costs.totals import Totals
from qstap_cirq.errors import QstapError


@pytest.mark.slow
@pytest.mark.parametrize("construction", NAMED)
def test_a_small_sweep_equals_pointwise_estimates(construction):
    vary = {"pixels": [5, 2**60 + 1], "memory": "qrom,qroam", "gap_known": None, "recycle": [False]}
    frame = sweep(vary=vary, construction=construction, hardware="trapped-ion")
    assert len(frame) == 8 and frame["best_split"].all()
    for row in frame.to_dict("records"):
        chosen = {key: row[key] for key in vary}
        (found,) = estimate(construction=construction, settings=chosen, hardware="trapped-ion")
        record = found.record
        shared = [key for key in row if key.startswith("log10_") and record.get(key) is not None]
        assert len(shared) >= 15 and row["classical_method"] == record["classical_method"]
        assert [row[key] for key in shared] == pytest.approx(
            [record[key] for key in shared], rel=1e-9
        )


def test_a_large_sweep_is_marked_and_stays_near_the_best_split():
    vary = {"pixels": "2^10:2^59:8", "margin": "0.01:1:8", "clutter_to_noise": "1:1e6:6"}
    quick, best = (sweep(vary=vary, construction="qsvt", optimise=on) for on in (False, True))
    assert best["best_split"].all() and not quick["best_split"].any()
    excess = 10 ** (quick["log10_t_count"] - best["log10_t_count"])
    assert excess.min() > 1 - 1e-9 and np.median(excess) < 1.05 and excess.max() < 2.5


def test_a_split_that_is_given_is_held():
    split = {"split.numerator": 0.01}
    frame = sweep(vary={"pixels": [2**20]}, construction="qsvt", settings=split)
    (held,) = estimate(construction="qsvt", settings=split | {"pixels": 2**20})
    (free,) = estimate(construction="qsvt", settings={"pixels": 2**20})
    assert frame["log10_t_count"][0] == pytest.approx(math.log10(held.t_count))
    assert held.t_count > 2 * free.t_count


def test_each_row_has_its_own_machine():
    vary = {
        "hardware.name": ["Trapped Ion", "superconducting"],
        "hardware.factory": "ccz,cultivation",
    }
    frame = sweep(vary=vary, construction="qsvt", settings={"hardware.name": "trapped-ion"})
    assert frame["log10_physical_qubits"].nunique() == 4
    for row in frame.to_dict("records"):
        (found,) = estimate(construction="qsvt", settings={key: row[key] for key in vary})
        for key in ("log10_seconds", "log10_physical_qubits"):
            assert row[key] == pytest.approx(found.record[key])


@pytest.mark.slow
def test_counts_past_a_float_are_redone_in_wider_numbers():
    chosen = {
        "unit_copies": "1e100",
        "clock_bits": 200,
        "numerator_bits": 200,
        "counting_bits": 200,
        "memory": "qrom",
        "pixels": "2^100",
    }
    frame = sweep(vary={"training": [8]}, construction="repaired", settings=chosen)
    wanted = math.log10(estimate(construction="repaired", settings=chosen)[0].t_count)
    assert wanted > 308 and frame["log10_t_count"][0] == pytest.approx(wanted, abs=1e-3)


def test_ranking():
    ranked = rank_parameters(construction="published")
    assert ranked["key"][0] == "readout_bits" and ranked["log10_effect"].is_monotonic_decreasing


@pytest.mark.parametrize(
    "vary, message",
    [
        ({}, "at least one key"),
        ({"pixel": None}, "did you mean 'pixels'"),
        ({"pixels": "0:8"}, "must be positive"),
        ({"pixels": "4:x"}, "cannot read the range"),
        ({"pixels": "4:8:1e9"}, "cannot read the range"),
        ({"pixels": "4:1e300"}, "past the limit"),
        ({"pixels": []}, "at least one value"),
        ({"pixels": "4,8", "pulses": "2,4"}, "vary either pixels"),
        ({"pixels": "10dB:20dB"}, "cannot be given in dB"),
        ({"deadline_seconds": "1,2"}, "cannot be varied"),
        ({"degree": None}, "no default range"),
        ({"margin": "0.1:1:2000", "threshold": "1:9:2000"}, "4,000,000 points"),
    ],
)
def test_bad_sweeps(vary, message):
    with pytest.raises(QstapError, match=message):
        sweep(Scenario(), vary=vary)


def test_training_past_the_pixels_never_costs_less():
    hard = {
        "pixels": 224,
        "memory": "qram",
        "condition": 2e7,
        "w_crest": 1800,
        "diagonal_floor": 0.01,
    }
    frame = sweep(vary={"training": "64:2^16:11"}, settings=hard, optimise=True)
    assert frame.groupby("construction")["log10_t_count"].is_monotonic_increasing.all()


def test_a_new_figure_reaches_estimates_sweeps_and_the_table_of_memories(monkeypatch):
    figures = Totals.figures
    monkeypatch.setattr(Totals, "figures", lambda self: figures(self) | {"new": 2 * self.qubits()})
    (found,) = estimate(construction="qsvt", settings={"pixels": 64})
    frame = sweep(vary={"pixels": [64]}, construction="qsvt")
    wanted = pytest.approx(2 * math.log10(found.logical_qubits))
    assert found.record["new"] == wanted and frame["new"][0] == wanted
    assert found.memories()["new"]["qroam"] == wanted


def test_adders_and_the_factors_of_the_pixels_can_be_varied():
    vary = {"adders": None, "pulses": [16, 64]}
    frame = sweep(vary=vary, construction="hybrid", settings={"channels": 14, "range_cells": 100})
    assert list(frame["adders"]) == ["ripple", "ripple", "tree", "tree"]
    for row in frame.to_dict("records"):
        chosen = {"adders": row["adders"], "pixels": 1400 * row["pulses"]}
        (found,) = estimate(construction="hybrid", settings=chosen)
        assert row["log10_t_count"] == pytest.approx(math.log10(found.t_count))


def test_a_hardware_sweep_counts_its_rows_on_a_bar(monkeypatch):
    bars = []
    monkeypatch.setattr(
        "qstap_cirq._progress.tqdm",
        lambda rows, **how: bars.append((len(rows), how["disable"])) or rows,
    )
    for progress in (True, False):
        sweep(
            vary={"pixels": [4, 8]}, construction="qsvt", hardware="trapped-ion", progress=progress
        )
    assert bars == [(2, None), (2, True)]
