"""The estimator's speed, as ratios of whole commands timed in one run."""

import sys

from _timing import QSTAP, command, report

imported = command(sys.executable, "-c", "import qualtran")
paper = command(QSTAP, "estimate")
print(f"import qualtran {imported:.2f} s, qstap estimate {paper:.2f} s")
report("estimate / import qualtran", paper / imported, "<= 1.5", paper <= 1.5 * imported)

ratio = command(QSTAP, "estimate", "--hardware", "superconducting") / imported
report("estimate --hardware / import qualtran", ratio, "<= 2", ratio <= 2)

sizes = [command(QSTAP, "estimate", "--set", f"pixels=2^{bits}") for bits in (4, 30, 60)]
spread = max(sizes) / min(sizes)
report("slowest / fastest estimate, 2^4 to 2^60 pixels", spread, "<= 2", spread <= 2)

helped = command(QSTAP, "--help") / imported
report("--help / import qualtran", helped, "< 1", helped < 1)

grid = ["pixels=2^10:2^59:50", "margin=0.01:1:50", "clutter_to_noise=1:1e6:40"]
swept = command(QSTAP, "sweep", *(f"--vary={axis}" for axis in grid)) / paper
report("sweep of 10^5 points x 3 constructions / estimate", swept, "<= 5", swept <= 5)
