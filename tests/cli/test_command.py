"""What every command does with its files and options before it starts work."""

import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import cirq
import pytest

from qstap_cirq import Scene, save_scene
from qstap_cirq.cli import main as cli
from qstap_cirq.cli._command import INPUT, OUTPUT, Command
from qstap_cirq.hardware.presets import PRESETS
from qstap_cirq.scenario.keys import KEYS


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_scene(Scene(sigma=[2, 2, 2, 1.5j], w=[[1], [1], [1], [0]]), "s.npz")
    Path("a.toml").write_text("pixels = 1024\n")


def spellings(name):
    Path("inner").mkdir()
    Path("soft.png").symlink_to(name)
    Path("here").symlink_to(".")
    os.link(name, "hard.png")
    others = ["soft.png", "hard.png", f"here/{name}", f"inner/../{name}", Path(name).resolve()]
    return [name, f"./{name}", f"{name}/", *others]


@pytest.mark.parametrize(
    "line, name",
    [
        ("detect s.npz -o", "s.npz"),
        ("detect s.npz --plot", "s.npz"),
        ("detect x.npy --w-file s.npz --w-file y.npy -o", "s.npz"),
        ("simulate s.npz -o", "s.npz"),
        ("simulate s.npz --plot", "s.npz"),
        ("simulate --scenario a.toml -o", "a.toml"),
        ("compile s.npz -o", "s.npz"),
        ("compile --scenario a.toml -o", "a.toml"),
        ("scene s.npz --cell 1 -o", "s.npz"),
        ("estimate b.toml a.toml -o", "a.toml"),
        ("estimate --data s.npz -o", "s.npz"),
        ("formulas a.toml -o", "a.toml"),
        ("plot a.toml --vary pixels -o", "a.toml"),
        ("sweep a.toml --vary pixels -o", "a.toml"),
        ("report a.toml -o", "a.toml"),
        ("report --data s.npz -o", "s.npz"),
    ],
)
def test_no_output_replaces_an_input(line, name, qstap):
    before = Path(name).read_bytes()
    for spelling in spellings(name):
        run = qstap(*line.split(), spelling)
        assert run.code == 2 and f"would replace the input {name}" in run.err, spelling
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_every_file_is_declared_as_an_input_or_an_output(name):
    command = cli.qstap.get_command(None, name)
    assert isinstance(command, Command)
    for parameter in command.params:
        if parameter.param_type_name == "argument" or parameter.metavar in ("FILE", "SCENE"):
            is_output = parameter.name in ("output", "plot")
            assert parameter.type is (OUTPUT if is_output else INPUT), parameter.name


def test_two_outputs_are_not_one_file(qstap):
    run = qstap("simulate", "s.npz", "-o", "x.png", "--plot", "./x.png")
    assert run.code == 2 and "same file" in run.err and not Path("x.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "words, wanted",
    [
        ("--construction hybrid --construction qsvt", ["hybrid", "qsvt"]),
        ("--construction qsvt,Hybrid --construction qsvt", ["qsvt", "hybrid"]),
        ("--construction hybrid,all", ["hybrid", "published", "repaired", "qsvt"]),
    ],
)
def test_several_constructions(words, wanted, qstap):
    run = qstap("estimate", *words.split(), "--format", "json")
    assert [record["construction"] for record in json.loads(run.out)] == wanted and not run.err


def test_a_command_that_takes_one_construction_says_so(qstap):
    assert "one construction at a time" in qstap("simulate", "--construction", "qsvt,hybrid").err


def test_a_repeated_option_keeps_its_last_value_with_a_warning(qstap):
    words = ["--set", "pixels=16", "--set", "pixels=64", "--format", "csv", "--format=json"]
    run = qstap("estimate", "--construction", "qsvt", *words)
    assert json.loads(run.out)[0]["assumptions"]["pixels"]["value"] == 64
    assert "--set pixels was given more than once (16, 64); the last, 64, is used" in run.err
    assert "--format was given more than once (csv, json)" in run.err


def test_opposite_flags_warn_and_equal_values_do_not(qstap):
    words = ["compile", "--component", "qda", "-o", "c.json", "--measure-uncompute"]
    assert "more than once" in qstap(*words, "--unitary-uncompute").err
    assert qstap(*words, "--measure-uncompute", "-o", "c.json").err == ""


@pytest.mark.slow
@pytest.mark.parametrize(
    "line, suffix, format",
    [
        ("estimate --brief", "tex", "latex"),
        ("estimate --brief", "MD", "markdown"),
        ("estimate", "csv", "csv"),
        ("estimate", "json", "json"),
        ("estimate --brief", "txt", "text"),
        ("formulas --construction hybrid --component oracle", "tex", "latex"),
        ("sweep --vary pixels=16,32", "json", "json"),
        ("detect s.npz --threshold 2", "json", "json"),
        ("simulate --component qda", "json", "json"),
    ],
)
def test_the_suffix_names_the_format(line, suffix, format, qstap):
    wanted = qstap(*line.split(), "--format", format).out.encode()
    assert qstap(*line.split(), "-o", f"t.{suffix}").code == 0
    assert qstap(*line.split(), "-o", f"t.{suffix}.gz").code == 0
    assert Path(f"t.{suffix}").read_bytes() == wanted
    assert gzip.decompress(Path(f"t.{suffix}.gz").read_bytes()) == wanted


@pytest.mark.slow
def test_a_named_format_wins_and_a_suffix_that_cannot_be_written_warns(qstap):
    assert qstap("estimate", "--format", "json", "-o", "t.tex").err == ""
    assert len(json.loads(Path("t.tex").read_text())) == 3
    run = qstap("sweep", "--vary", "pixels=16,32", "-o", "t.tex")
    assert run.code == 0 and "sweep cannot write latex, so t.tex holds csv" in run.err


@pytest.mark.slow
def test_a_circuit_takes_its_format_and_compression_from_its_name(qstap):
    for name in ("c.qasm", "c.qasm.gz", "c.json", "c.json.gz"):
        assert qstap("compile", "--component", "qda", "-o", name).code == 0
    assert "OPENQASM 2.0" in Path("c.qasm").read_text()
    assert gzip.decompress(Path("c.qasm.gz").read_bytes()) == Path("c.qasm").read_bytes()
    assert cirq.read_json_gzip("c.json.gz") == cirq.read_json("c.json")
    assert qstap("compile", "--to", "call-graph", "-o", "c.svg.gz").code == 0
    assert b"<svg" in gzip.decompress(Path("c.svg.gz").read_bytes())


@pytest.mark.parametrize("key, wanted", [("budget", "error_budget"), ("flops", "classical_flops")])
def test_an_unknown_key_gets_the_nearest_few(key, wanted, qstap):
    assert repr(wanted) in qstap("estimate", "--set", f"{key}=1").err
    for given in (key, "zzz"):
        message = qstap("estimate", "--set", f"{given}=1").err
        assert 1 <= sum(repr(name) in message for name in KEYS) <= 3 and len(message) < 130


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("words", [["detect", "s.npz", "--threshold", "2"], []])
def test_a_full_disk_on_standard_output_gets_one_message(words):
    with open("/dev/full", "w") as full:
        command = [Path(sys.executable).with_name("qstap"), *words]
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 2 and "Traceback" not in run.stderr
    assert run.stderr.endswith("error: cannot write the output: No space left on device\n")


def test_a_flag_that_overrides_a_key_warns(qstap):
    run = qstap("simulate", "s.npz", "--component=qda", "--threshold=2", "--set=threshold=9")
    assert run.code == 0 and "threshold was given more than once (9, 2)" in run.err


@pytest.mark.skipif(not os.path.exists("/dev/stdout"), reason="needs /dev/stdout")
def test_naming_standard_output_does_not_replace_the_file_that_it_goes_to():
    Path("log").write_text("earlier lines")
    command = [Path(sys.executable).with_name("qstap"), "detect", "s.npz", "-o", "/dev/stdout"]
    with open("log", "a") as log:
        assert subprocess.run(command, stdout=log, stderr=subprocess.DEVNULL).returncode == 2
    assert Path("log").read_text() == "earlier lines"


def test_a_bare_table_keeps_the_physical_cost(qstap):
    run = qstap("estimate", "--construction=hybrid", "--bare", "--hardware=superconducting")
    assert "physical qubits" in run.out and "* " not in run.out


@pytest.mark.parametrize(
    "line, advice",
    [
        ("estimate --pixels 1e6", "--set pixels=1e6"),
        ("estimate --pixels=1e6", "--set pixels=1e6"),
        ("estimate pixels=1e6", "--set pixels=1e6"),
        ("estimate a.toml --brief training=4", "--set training=4"),
        ("estimate --error-budget 0.1", "--set error_budget=0.1"),
        ("estimate -N 1024", "--set pixels=1024"),
        ("estimate pixles=4", "--set KEY=VALUE"),
        ("simulate K=2", "--set training=2"),
        ("report --deadline 50ms -o r.html", "--set deadline_seconds=50ms"),
        ("estimate --set N=1024", "did you mean 'pixels'?"),
        ("estimate --set K=16", "did you mean 'training'?"),
        ("plot --vary precision -o p.png", "did you mean 'readout_bits', 'data_bits' or 'margin'?"),
        ("sweep --vary N=16,32", "did you mean 'pixels'?"),
    ],
)
def test_a_natural_guess_is_told_what_to_write(line, advice, qstap):
    run = qstap(*line.split())
    assert run.code == 2 and advice in run.err and "version" not in run.err


def test_a_file_or_a_value_with_an_equals_sign_is_not_taken_for_a_key(qstap):
    Path("a.toml").rename("pixels=1024")
    words = ["--vary", "training=2,4", "--set", "margin=2", "-o", "targets=1"]
    assert qstap("sweep", "pixels=1024", "--construction", "hybrid", *words).code == 0


@pytest.mark.parametrize(
    "line",
    [
        "estimate -o t.xlsx",
        "estimate --format csv -o t.XLS",
        "estimate -o t.pdf.gz",
        "formulas -o t.docx",
        "sweep --vary pixels -o t.parquet",
        "detect s.npz -o t.png",
        "simulate s.npz -o t.html",
        "compile -o t.png",
        "compile --to diagram -o t.docx",
        "compile --to call-graph -o t.xlsx",
        "plot --vary pixels -o t.xlsx",
        "scene --preset small -o t.xlsx",
        "report -o t.pdf",
    ],
)
def test_the_suffix_of_a_format_that_we_do_not_write_is_refused(line, qstap):
    run = qstap(*line.split())
    assert run.code == 2 and line.split()[-1] in run.err and not list(Path().glob("t.*"))


def test_help_lists_each_preset(qstap):
    assert all(name in "".join(qstap("estimate", "--help").out.split()) for name in PRESETS)
