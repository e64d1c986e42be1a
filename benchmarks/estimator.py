"""The estimator's speed, as ratios of whole commands timed in one run."""

import sys

from _timing import QSTAP, command, row

imported = command(sys.executable, "-c", "import qualtran")
paper = command(QSTAP, "estimate")
print(f"import qualtran {imported:.2f} s, qstap estimate {paper:.2f} s")
row("estimate / import qualtran", paper / imported)

ratio = command(QSTAP, "estimate", "--hardware", "superconducting") / imported
row("estimate --hardware / import qualtran", ratio)

sizes = [command(QSTAP, "estimate", "--set", f"pixels=2^{bits}") for bits in (4, 30, 60)]
spread = max(sizes) / min(sizes)
row("slowest / fastest estimate, 2^4 to 2^60 pixels", spread)

helped = command(QSTAP, "--help") / imported
row("--help / import qualtran", helped)

grid = ["pixels=2^10:2^59:50", "margin=0.01:1:50", "clutter_to_noise=1:1e6:40"]
swept = command(QSTAP, "sweep", *(f"--vary={axis}" for axis in grid)) / paper
row("sweep of 10^5 points x 3 constructions / estimate", swept)
