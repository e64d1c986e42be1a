"""How fast a large circuit is written, as a ratio to Cirq's own writers in the same run."""

import resource
import tempfile
import time
from pathlib import Path

import cirq
from _timing import row

from qstap_cirq import compile_circuit, simulate_scene

scene = simulate_scene("image", pixels=224, training=8, seed=0)


def seconds_for(job):
    start = time.process_time()
    job()
    return time.process_time() - start


def written(component, to, marker):
    """The CPU time, and the operations in the file."""
    compilation = compile_circuit(scene, construction="hybrid", component=component)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "circuit")
        seconds = seconds_for(lambda: compilation.write(path, to))
        with path.open("rb") as file:
            operations = sum(part.count(marker) for part in iter(lambda: file.read(2**24), b""))
        size = path.stat().st_size / 1e6
    print(f"{component or 'whole'}, {to}: {operations:,} gates, {size:.0f} MB, {seconds:.1f} s")
    return seconds / operations


qasm = written(None, "qasm", b"\n")
print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")
as_json = written("search", "cirq-json", b'Operation"')

sample = compile_circuit(scene, construction="hybrid", component="oracle").circuit[:10_000]
count = sum(map(len, sample))
for name, ours, stock in [("QASM", qasm, cirq.qasm), ("JSON", as_json, cirq.to_json)]:
    ratio = seconds_for(lambda stock=stock: stock(sample)) / count / ours
    row(f"{name}: Cirq's time a gate / ours, flattening included", ratio)
