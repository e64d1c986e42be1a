"""Lets a bloq or a result show a summary in a notebook."""

import importlib
from typing import Any


class Summarised:
    """An object that a notebook shows by its summary in `report.notebook`.

    That package loads only when something is shown, since it imports the packages of the results.
    """

    __slots__ = ()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return importlib.import_module("qstap_cirq.report.notebook").displayed(self)

    def _repr_html_(self) -> str | None:
        return self._repr_mimebundle_().get("text/html")
