"""A component counts the same, or is refused, wherever it is defined."""

import inspect
import sys
from functools import cache

import attrs
import pytest
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

from qstap_cirq import QstapError
from qstap_cirq.bloqs import Component, reaction_depth
from qstap_cirq.bloqs.framework.component import callees
from qstap_cirq.bloqs.framework.gates import T
from tests.bloqs.framework.test_gate_counts import CASES, A

RISING = """
@attrs.frozen
class Rising(Component):
    n: object
    symbolic: bool
    registers = {"x": 1}

    def circuit(self, c, x):
        for i in c.each(self.n, symbolic=self.symbolic):
            c.add(T, x, times=i + 1)
            if self.n == 3 and i == 1:
                c.add(T, x)
"""


@pytest.mark.parametrize("module", ["qstap_cirq.bloqs.mine", "users_file"])
def test_the_module_makes_no_difference(module):
    names = {"__name__": module, "attrs": attrs, "Component": Component, "T": T}
    exec(RISING, names)

    def t_count(n, symbolic=False):
        return get_cost_value(names["Rising"](n, symbolic), QECGatesCost()).t

    assert t_count(4) == t_count(4, symbolic=True) == t_count(A).subs(A, 4) == 10
    assert t_count(3) == 7
    with pytest.raises(QstapError, match="branches on the index"):
        t_count(3, symbolic=True)


def subclasses(kind):
    return {kind}.union(*map(subclasses, kind.__subclasses__()))


def is_in_the_package(kind):
    module = (
        sys.modules.get(kind.__module__) if kind.__module__.startswith("qstap_cirq.bloqs") else None
    )
    return getattr(module, kind.__name__, None) is kind


KINDS = sorted(
    (
        kind
        for kind in subclasses(Component) - {Component}
        if is_in_the_package(kind) and "circuit" in vars(kind)
    ),
    key=lambda kind: kind.__name__,
)


@cache
def instances():
    """A symbolic and a concrete instance of each class in the counts test."""
    found = {}
    for symbolic, concrete, _ in reversed(CASES.values()):
        for side, whole in enumerate((symbolic, concrete)):
            queue = [whole]
            for part in queue:
                if found.setdefault((type(part), side), part) is part or part is whole:
                    queue += [one for one in callees(part) if isinstance(one, Component)]
    return found


def figures(bloq):
    costs = [get_cost_value(bloq, key) for key in (QECGatesCost(), QubitCount())]
    return *costs, reaction_depth(bloq)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_a_bloq_copied_to_a_users_file_counts_the_same(kind):
    users_file = vars(sys.modules[kind.__module__]) | {"__name__": "users_file"}
    exec(inspect.getsource(kind), users_file)
    copied = users_file[kind.__name__]
    assert copied.circuit.__module__ == "users_file"
    for side in (0, 1):
        ours = instances()[kind, side]
        theirs = copied(**{f.alias: getattr(ours, f.name) for f in attrs.fields(kind)})
        assert figures(theirs) == figures(ours)
        assert figures(theirs.controlled()) == figures(ours.controlled())
