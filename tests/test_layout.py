"""The tests mirror the package, and each list that must stand twice agrees with its twin."""

import ast
from pathlib import Path

import qstap_cirq
from qstap_cirq import names
from qstap_cirq.bloqs.loading import memories
from qstap_cirq.cli import main
from qstap_cirq.constructions import catalogue, construction

PACKAGE, TESTS = Path(qstap_cirq.__file__).parent, Path(__file__).parent
ABOUT_THE_PROJECT = {"citation", "constraints", "docs", "docstrings", "findings", "layout"}


def modules_in(folder):
    return {path.stem.lstrip("_") for path in folder.iterdir() if not path.name.startswith("__")}


def test_a_test_file_begins_with_the_name_of_a_module_in_the_same_place():
    strays = []
    for path in set(TESTS.rglob("test_*.py")) - set(TESTS.glob("release/*")):
        folder, name = PACKAGE / path.parent.relative_to(TESTS), path.stem.removeprefix("test_")
        known = (
            modules_in(folder) | {folder.name} | (ABOUT_THE_PROJECT if folder == PACKAGE else set())
        )
        if not any(f"{name}_".startswith(f"{module}_") for module in known):
            strays.append(str(path.relative_to(TESTS)))
    assert sorted(strays) == []


def test_the_names_that_the_command_line_knows_are_those_that_exist():
    assert tuple(catalogue.NAMED) == names.ALL_CONSTRUCTIONS
    assert tuple(construction._SEARCHES) == names.SEARCHES
    files = {name.replace("-", "_") for name in names.MEMORIES}
    assert files == modules_in(Path(memories.__file__).parent)
    assert {*main.COMMANDS, "main"} == {path.stem for path in PACKAGE.glob("cli/[a-z]*.py")}


def test_type_checkers_see_each_export_where_it_lives():
    tree = ast.parse((PACKAGE / "__init__.py").read_text())
    (block,) = (node for node in tree.body if isinstance(node, ast.If))
    imported = {name.name: line.module for line in block.body for name in line.names}
    assert imported == {name: f"qstap_cirq.{home}" for name, home in qstap_cirq._HOMES.items()}
