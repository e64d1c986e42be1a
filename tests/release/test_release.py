"""Each folder here is a release. What it offered must still be offered; more may be added.

A figure changes only where it was wrong, in a commit of its own that gives the reason.
"""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest
import sympy

from qstap_cirq import formulas, load_scene
from qstap_cirq.bloqs import Widths
from tests.release import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def frozen(release, name):
    return json.loads((release / f"{name}.json").read_text())


def assert_calls_still_work(old, new, where):
    """Old parameters keep their places and defaults, and no new one is required."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if not kind.startswith("VAR_"):
            assert name in now, (where, name)
            assert kind == "KEYWORD_ONLY" or now[name][:2] == (place, kind), (where, name)
            assert default in (None, now[name][2]), (where, name)
        else:
            assert kind in [entry[1] for entry in new], (where, name)
    added = [entry for entry in new if entry[0] not in [name for name, _, _ in old]]
    assert [name for name, kind, default in added if not default and "VAR_" not in kind] == [], (
        where
    )


def assert_members_kept(old, new, where):
    assert old.keys() - new.keys() == set(), where
    for name, parameters in old.items():
        if parameters is not None:
            assert_calls_still_work(parameters, new[name], (where, name))


def test_public_names_and_their_arguments(release):
    now = surface.public_names()
    for name, old in frozen(release, "names").items():
        assert_calls_still_work(old["parameters"], now[name]["parameters"], name)
        assert_members_kept(old["members"], now[name]["members"], name)


def test_members_of_results(release):
    now = surface.results()
    for name, old in frozen(release, "results").items():
        assert_members_kept(old, now[name], name)


def test_flags(release):
    now = surface.flags()
    for command, old in frozen(release, "flags").items():
        for flag, kept in now[command].items():
            assert not kept["required"] or old[flag]["required"], (command, flag)
        for flag, was in old.items():
            assert set(was["choices"]) <= set(now[command][flag]["choices"]), (command, flag)


@pytest.mark.slow
def test_json_keys(release):
    for command, keys in frozen(release, "json_keys").items():
        assert set(keys) - set(surface.json_keys(command)) == set(), command


@pytest.mark.parametrize("suffix", ["npz", "mat", "h5", "csv"])
def test_saved_scenes_open_whole(release, suffix):
    stored = surface.SCENE | ({"weights": [0.5, 0.5]} if suffix == "csv" else {})
    paths = list(release.glob(f"scene*.{suffix}"))
    assert paths
    for path in paths:
        scene = load_scene(path)
        for name, values in stored.items():
            np.testing.assert_array_equal(getattr(scene, name), values)
        if path.stem == "scene_with_axes":
            assert scene.axes == surface.AXES
    for path in release.glob(f"missing.{suffix}"):
        scene, kept = load_scene(path), np.logical_not(surface.MISSING)
        assert scene.missing.tolist() == surface.MISSING and scene.axes == surface.AXES
        np.testing.assert_array_equal(scene.sigma[kept], np.array(stored["sigma"])[kept])


@pytest.mark.slow
def test_figures_of_the_stored_scenarios(release):
    for scenario, old in frozen(release, "figures").items():
        now = surface.figures(release / scenario)
        assert list(now)[: len(old)] == list(old)
        for construction, figures in old.items():
            for key, value in figures.items():
                wanted = pytest.approx(value, rel=1e-9) if isinstance(value, float) else value
                assert now[construction][key] == wanted, (scenario, construction, key)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_modules_still_import(release):
    for name in frozen(release, "modules")["modules"]:
        assert importlib.import_module(name)


@pytest.mark.slow
def test_formulas_are_in_the_symbols_that_a_program_would_make(release):
    bits = sympy.Symbol("pixel_bits", integer=True, positive=True)
    swap = formulas(construction="repaired").loc[("repaired", "partial_swap"), "t_count_full"]
    assert bits in swap.free_symbols and bits == Widths().pixel_bits
    assert swap.diff(bits) == swap.coeff(bits) == sympy.Poly(swap, bits).LC() == 4
    assert swap.subs("pixel_bits", 3) == swap.subs(bits, 3) == swap.xreplace({bits: 3}) != swap
