"""Names the built-in code of this process, so that results made by other code can be told apart."""

import functools
import hashlib
import sys
from pathlib import Path

from gapso.plugins.registry import BUILT_IN, KINDS, get_registry, registrations
from gapso.version import __version__

# The parts of the core that decide which points a run evaluates.
SEARCH_LAYERS = ("state", "components", "engine")


@functools.cache
def built_in_code() -> str:
    """Return the release and a digest of its search's source, as "gapso 0.3.0 (code 1a2b3c4d)".

    The digest tells apart two checkouts that carry one version number.
    """
    core = Path(__file__).parents[1]
    found = hashlib.sha256()
    for folder in [*(core / layer for layer in SEARCH_LAYERS), *_plugin_folders()]:
        for file in sorted(folder.rglob("*.py"), key=lambda file: file.parts):
            found.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"gapso {__version__} (code {found.hexdigest()[:8]})"


def _plugin_folders() -> list[Path]:
    """Return the packages from which gapso registers components, suites and solvers."""
    registry = get_registry()
    entries = (one for kind in (*KINDS, "suite", "solver") for one in registrations(registry, kind))
    modules = {entry.item.__module__ for entry in entries if entry.origin == BUILT_IN}
    packages = sorted({module.partition(".")[0] for module in modules} - {"gapso"})
    return [Path(folder) for name in packages for folder in sys.modules[name].__path__]
