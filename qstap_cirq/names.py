"""Names that the command line needs before it imports anything heavy."""

CONSTRUCTIONS = ("published", "repaired", "qsvt")
"""The constructions that a command gives when none is named."""
ALL_CONSTRUCTIONS = (*CONSTRUCTIONS, "hybrid")
TABLE_FORMATS = ("text", "json", "csv", "markdown", "latex")
FORMULA_FORMATS = ("text", "json", "markdown", "latex")
COMPONENTS = ("qda", "dme", "hhl", "inverse", "qad", "oracle", "search", "counting")
METHODS = ("fused", "gates")
CIRCUIT_FORMATS = ("cirq-json", "qasm", "qref", "diagram")
LEVELS = ("gates", "clifford+t")
INVERSES = ("loaded", "pseudo")
SEARCHES = ("counting", "fixed-point")
MEMORIES = ("qrom", "qroam", "bucket-brigade", "qram")
"""The memories. Each is the `MEMORY` of the module of its name in `bloqs/loading/memories/`."""
