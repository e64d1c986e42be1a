"""A circuit's depth, measurements and fan-outs, by the heralded stages that may repeat them."""

from collections import defaultdict
from functools import lru_cache

from qualtran import Bloq

from qstap_cirq.bloqs.breakdown import is_tracked
from qstap_cirq.bloqs.framework.component import Component, callees, plain
from qstap_cirq.bloqs.framework.depth import depth_of, routing_steps
from qstap_cirq.bloqs.framework.sizes import Size
from qstap_cirq.bloqs.loading.work import clifford_work, timed_work
from qstap_cirq.bloqs.primitives.herald import Heralded
from qstap_cirq.constructions.counts import Counts

Stages = tuple[str, ...]
"""The heralded stages around a part of the circuit, outermost first."""


@lru_cache(maxsize=4096)
def _heralded_calls(bloq: Bloq) -> dict[tuple[Stages, Bloq], Size]:
    """Returns the calls of each heralded preparation in one call of a bloq.

    Each is keyed by the stages around it, its own last, and by its bloq.
    """
    if not isinstance(bloq, Component) or not is_tracked(bloq):
        return {}
    inner = plain(bloq)
    own: Stages = ()
    calls: dict[tuple[Stages, Bloq], Size] = defaultdict(int)
    if isinstance(inner, Heralded):
        own = (inner.stage,)
        calls[own, bloq] = 1
    for part, times in callees(bloq).items():
        for (stages, heralded), count in _heralded_calls(part).items():
            calls[own + stages, heralded] += times * count
    return dict(calls)


def _of_one_call(bloq: Bloq) -> dict[str, Size]:
    depth, work = depth_of(bloq), timed_work(bloq)
    return {
        "reactions": depth.reactions,
        "rotation_layers": depth.rotations,
        "measurements": work.measurements,
        "fan_outs": work.fan_outs,
        "routing_steps": routing_steps(bloq),
        "table_bits": work.table_bits,
    }


@lru_cache(maxsize=64)
def durations(counts: Counts) -> dict[tuple[str, Stages], Size]:
    """Returns the figures that set the time of one pass, by name and by heralded stages.

    The whole circuit's figure has no stages. The other entries are the parts of it that a failed
    herald repeats.
    """
    figures: dict[tuple[str, Stages], Size] = defaultdict(int)
    for (stages, bloq), calls in ({((), counts.bloq): 1} | _heralded_calls(counts.bloq)).items():
        for name, figure in _of_one_call(bloq).items():
            figures[name, stages] += calls * figure
    return dict(figures)


def volumes(counts: Counts) -> dict[str, Size]:
    """Returns the active volume of one pass.

    The rotations' volume is given apart, for one T gate a rotation, as it grows with those gates.
    """
    without, with_one_t = (clifford_work(counts.bloq, rotation_t) for rotation_t in (0, 1))
    return {
        "volume": without.active_volume,
        "volume_per_rotation_t": with_one_t.active_volume - without.active_volume,
    }
