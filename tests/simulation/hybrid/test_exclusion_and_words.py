"""A broken exclusion is refused, and a user's stage or part can edit the table's words."""

import attrs
import pytest

from qstap_cirq import QstapError, constructions, simulate
from qstap_cirq.bloqs.framework.gates import X
from qstap_cirq.bloqs.search.fixed_point import Exclusion, TreeExclusion
from qstap_cirq.simulation.shortcuts import checks
from tests.simulation.hybrid.scenes import with_targets
from tests.simulation.hybrid.test_planted_faults import fresh_caches  # noqa: F401

SCENE = with_targets("gaussian", 60, 2, [17], strength=30.0)
OPTIONS = {"loading": 1.0, "threshold": 30.0}


@pytest.mark.usefixtures("fresh_caches")
@pytest.mark.parametrize(
    ("construction", "settings", "kind"),
    [
        ("hybrid", {}, Exclusion),
        ("hybrid", {"adders": "tree"}, TreeExclusion),
        ("qsvt", {"search": "fixed-point"}, Exclusion),
    ],
)
def test_an_exclusion_that_excludes_nothing_is_refused(construction, settings, kind, monkeypatch):
    monkeypatch.setattr(checks, "_compared_once", checks._compared_once.__wrapped__)
    monkeypatch.setattr(kind, "circuit", lambda self, c, pixel, allowed, *_: c.add(X, allowed))
    with pytest.raises(QstapError, match=r"Exclusion.*wrong thing"):
        simulate(construction=construction, settings=settings)


def test_a_users_stage_may_treat_the_rows_as_a_tuple():
    def first_row_copied(load):
        if (data := load.table.data) is None:
            return load
        return attrs.evolve(load.table, data=(data[1],) + data[1:]).load  # noqa: RUF005

    exchange = {"load_rows": first_row_copied}
    assert simulate(SCENE, construction="hybrid", exchange=exchange, **OPTIONS).detections == [17]


def test_a_users_part_may_slice_and_join_the_rows():
    class Mine(constructions.ArithmeticReadout):
        def constants(self, plan):
            found = super().constants(plan)
            rows = found["rows"]
            joined = rows[:1] + (rows[1],) + rows[2:]  # noqa: RUF005
            assert joined == tuple(rows)
            return found | {"rows": joined}

    parts = constructions.RowMemory(), constructions.ClassicalFit(), Mine()
    mine = constructions.Construction("mine", *parts, constructions.FixedPointProtocol())
    assert simulate(SCENE, construction=mine, **OPTIONS).detections == [17]
