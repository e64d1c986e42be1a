"""The report's speed, as a ratio of whole commands timed in one run."""

import sys
import tempfile

from _timing import QSTAP, command, row

imported = command(sys.executable, "-c", "import qualtran")
with tempfile.TemporaryDirectory() as folder:
    written = command(QSTAP, "report", "-o", f"{folder}/report.html")
print(f"import qualtran {imported:.2f} s, qstap report {written:.2f} s")
row("report / import qualtran", written / imported)
