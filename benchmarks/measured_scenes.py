"""Times whole simulations of the measured MountainTop scenes, each in a process of its own.

Set QSTAP_DATA to the folder that holds them. Only the quickest runs, unless --all is given.
"""

import math
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

LOADING = 630957.34
CASES = [
    ("mountaintop_beam.npz", "repaired", 10),
    ("mountaintop_beam.npz", "qsvt", 10),
    ("mountaintop_scene.npz", "repaired", 69),
    ("mountaintop_scene.npz", "qsvt", 69),
    ("mountaintop_scene.npz", "qsvt", None),
]
"""A threshold of None leaves it, and the diagonal loading, to the detector."""


def row(path, construction, threshold):
    """Returns one run's row of the table."""
    from qstap_cirq import simulate

    start = time.process_time()
    loading = threshold and LOADING
    run = simulate(
        path, construction=construction, loading=loading, threshold=threshold, max_seconds=math.inf
    )
    seconds = time.process_time() - start
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    found = ", ".join(map(str, run.detections))
    if run.detections != run.classical_detections:
        found += f" (classically {', '.join(map(str, run.classical_detections))})"
    chance = run.probabilities[run.classical_detections].sum()
    cells = [path.stem, f"`{construction}`", f"{run.threshold:.4g}", found, f"{chance:.4f}"]
    cells += [f"{run.error_bar:.1e}", f"{seconds:.0f}", f"{gigabytes:.1f}"]
    return f"| {' | '.join(cells)} |"


def main():
    folder = Path(os.environ.get("QSTAP_DATA", ""))
    cases = CASES if "--all" in sys.argv else CASES[:1]
    if missing := sorted({name for name, _, _ in cases if not (folder / name).exists()}):
        print(f"Skipped: set QSTAP_DATA to a folder that holds {' and '.join(missing)}.")
        return
    print("| scene | construction | threshold | found | probability | error bar | CPU s | GB |")
    print("|---|---|--:|---|--:|--:|--:|--:|", flush=True)
    for name, construction, threshold in cases:
        with ProcessPoolExecutor(1) as process:
            print(process.submit(row, folder / name, construction, threshold).result(), flush=True)


if __name__ == "__main__":
    main()
