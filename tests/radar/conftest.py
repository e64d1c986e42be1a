import sys

import pytest


@pytest.fixture
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def hide_rasterio(monkeypatch):
    """A function after which rasterio cannot be imported, as without the extra geo."""

    def hide():
        for name in {"rasterio", *(name for name in sys.modules if name.startswith("rasterio."))}:
            monkeypatch.setitem(sys.modules, name, None)

    return hide
