"""Lets a bloq or a result show a summary in a notebook."""

import importlib
from typing import Any


class Summarised:
    """An object that a notebook shows by the function `displayed` of the module `_shown_by`.

    That module loads only when something is shown, since it imports the packages of the results.
    """

    __slots__ = ()
    _shown_by = "qstap_cirq.report.notebook"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return importlib.import_module(self._shown_by).displayed(self)

    def _repr_html_(self) -> str | None:
        return self._repr_mimebundle_().get("text/html")
