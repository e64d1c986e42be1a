"""The quantum side's commands, as a user runs them."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

from qstap_cirq import save_scene
from qstap_cirq.scenario.examples import hidden_targets

QSTAP = Path(sys.executable).with_name("qstap")
NASTY = "=<b>&|_{x}$\\y%"


@pytest.fixture
def scene(tmp_path):
    example = hidden_targets(4, 3)
    save_scene(example.scene, tmp_path / "scene.npz")
    return [tmp_path / "scene.npz", "--loading", example.loading, "--threshold", example.threshold]


def test_estimate_json_has_the_promised_keys(qstap):
    records = json.loads(qstap("estimate", "--hardware", "superconducting", "--format", "json").out)
    assert [record["construction"] for record in records] == ["published", "repaired", "qsvt"]
    for record in records:
        keys = "logical_qubits t_count expected_t_count success_probability physical_qubits seconds"
        assert all(isinstance(record[f"log10_{key}"], float) for key in keys.split())
        assert record["infeasible"] is None
    assert [r["log10_qad_copies"] is None for r in records] == [False, True, True]
    assert [r["log10_dme_copies"] is None for r in records] == [False, False, True]


@pytest.mark.slow
@pytest.mark.parametrize(
    "args",
    [
        ["estimate", "--hardware", "trapped-ion", "--frontier"],
        [
            "estimate",
            "--hardware",
            "superconducting",
            "--set",
            "pixels=2^100",
            "--set",
            "memory=qram",
        ],
        ["estimate", "--set", "hardware.physical_error=0.5", "--frontier", "--set", "targets=0"],
        ["formulas"],
        ["simulate"],
    ],
)
def test_text_fits_80_columns(args, qstap):
    run = qstap(*args)
    assert run.code == 0 and max(map(len, run.out.splitlines())) <= 80


@pytest.mark.slow
@pytest.mark.parametrize("format", ["text", "json", "csv", "markdown", "latex"])
def test_every_format_says_that_qram_is_free(format, qstap):
    assert "charged nothing" in qstap("estimate", "--set", "memory=qram", "--format", format).out


@pytest.mark.slow
def test_users_text_stays_text(qstap):
    def out(format):
        return qstap("estimate", "--set", f"hardware.name={NASTY}", "--format", format).out

    assert [row["hardware"] for row in csv.DictReader(io.StringIO(out("csv")))] == [f"'{NASTY}"] * 3
    assert r"=\textless{}b\textgreater{}\&\textbar{}\_\{x\}\$\textbackslash{}y\%" in out("latex")
    assert r"=\<b\>\&\|\_{x}" in out("markdown")


def test_estimate_measures_a_scene(qstap, scene):
    (record,) = json.loads(
        qstap("estimate", "--data", scene[0], "--construction", "qsvt", "--format", "json").out
    )
    assert record["assumptions"]["training"] == {"value": 3, "source": "measured"}


@pytest.mark.slow
def test_simulate_json_and_plot(qstap, scene, tmp_path):
    record = json.loads(
        qstap("simulate", *scene, "--format", "json", "--plot", tmp_path / "s.png").out
    )
    (target,) = record["classical_detections"]
    assert record["probabilities"][target] > 0.99 and record["method"] == "fused"
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize(
    "to, name, start",
    [
        ("qasm", "c.qasm", b"//"),
        ("diagram", "c.txt", b""),
        ("diagram", "c.svg", b"<svg"),
        ("call-graph", "g.pdf", b"%PDF"),
    ],
)
def test_compile(to, name, start, qstap, tmp_path):
    run = qstap(
        "compile", "--component", "qda", "--to", to, "-o", tmp_path / name, "--format", "json"
    )
    assert {"qubits", "toffoli", "t", "rotations"} <= json.loads(run.out).keys()
    assert (tmp_path / name).read_bytes().startswith(start) and (
        tmp_path / name
    ).stat().st_size > 100


@pytest.mark.slow
@pytest.mark.parametrize(
    "vary, name, start",
    [
        ("readout_bits=2:40:3", "p.svg", b"<?xml"),
        ("memory", "p.pdf", b"%PDF"),
        ("targets=0,1", "p.png", b"\x89PNG"),
    ],
)
def test_plot(vary, name, start, qstap, tmp_path):
    assert qstap("plot", "--vary", vary, "-o", tmp_path / name).code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_sweep(qstap):
    args = [
        "sweep",
        "--vary",
        "pixels=2^10:2^100:4",
        "--vary",
        "recycle",
        "--construction",
        "repaired",
    ]
    rows = list(csv.DictReader(io.StringIO(qstap(*args).out)))
    assert [int(row["pixels"]) for row in rows[::2]] == [2**10, 2**40, 2**70, 2**100]
    assert [row["recycle"] for row in json.loads(qstap(*args, "--format", "json").out)] == [
        True,
        False,
    ] * 4


@pytest.mark.parametrize(
    "args, cause",
    [
        (["estimat"], "did you mean 'estimate'"),
        (["estimate", "missing.toml"], "missing.toml"),
        (["estimate", "--data", "missing.npz"], "missing.npz"),
        (["estimate", "scene.npz"], "give it with --data"),
        (["estimate", "--set", "pixels"], "KEY=VALUE"),
        (["estimate", "--set", "pixles=4"], "did you mean 'pixels'"),
        (["estimate", "--construction", "qvst"], "did you mean 'qsvt'"),
        (["estimate", "--hardware", "superconductor"], "did you mean 'superconducting'"),
        (["estimate", "--frontier"], "needs hardware"),
        (["estimate", "-o", "no/such/file"], "does not exist"),
        (["plot", "--vary", "pixles", "-o", "p.png"], "did you mean 'pixels'"),
        (["plot", "--vary", "pixels", "-o", "p.jpg"], "jpg"),
        (["plot", "--vary", "pixels"], "--output"),
        (["plot", "-o", "p.png"], "either --vary"),
        (["plot", "--figure", "memory", "-o", "p.png"], "did you mean 'memories'"),
        (["plot", "--vary", "pixels", "--vary", "training", "-o", "p.png"], "training=A,B,C"),
        (["plot", *["--vary=pixels", "--vary=recycle", "--vary=memory"], "-o", "p.png"], "or two"),
        (["sweep", "--vary", "pixels=4", "--vary", "pixels=8"], "pixels twice"),
        (["formulas", "--construction", "qsvt", "--component", "orcale"], "did you mean 'oracle'"),
        (["formulas", "--bare", "--format", "json"], "does not apply to json"),
        (["sweep"], "at least one key"),
        (["report", "--set", "margin=0", "-o", "r.html"], "margin must be at least"),
        (["simulate", "--shots", "many"], "--shots"),
        (["simulate", "--threshold", "-1"], "threshold must be at least"),
        (["compile", "--set", "degree=1e9", "-o", "c.json"], "operations on"),
        (["compile", "--to", "diagram", "-o", "c.txt"], "the limit to draw one"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(args, cause, qstap, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = qstap(*args)
    assert (run.code, run.out) == (2, "")
    assert cause in run.err and len(run.err.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_an_interrupt_keeps_the_old_file(qstap, tmp_path, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    (tmp_path / "out").write_text("old")
    monkeypatch.setattr(Path, "replace", interrupted)
    assert qstap("estimate", "--brief", "-o", tmp_path / "out").code == 130
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "old")]


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from qstap_cirq.cli.main import main; main(['--help']);"
        "print([name for name in ('qualtran', 'cirq', 'numpy') if name in sys.modules])"
    )
    assert subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    ).stdout.endswith("[]\n")


@pytest.mark.slow
def test_a_closed_pipe_is_quiet_beside_a_users_own_modules(tmp_path):
    (tmp_path / "bloqs.py").write_text("raise SystemExit('shadowed')")
    (tmp_path / "estimates").mkdir()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([QSTAP, "estimate", "--brief"], cwd=tmp_path, **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
