"""campaign.json: what a folder's runs were made with, and what may be added to them."""

import json
import platform
import re
import unicodedata
import zlib
from collections.abc import Collection, Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs
import cattrs

from gapso.campaign.fronts.checks import ONE_KIND
from gapso.config.writing import json_text
from gapso.errors import ConfigError
from gapso.version import __version__

FORMAT = "gapso-campaign"
DEFAULT_STOP = 1e-8
PACKAGES = ("numpy", "scipy", "coco-experiment", "ioh", "minionpy", "cma", "optuna", "pymoo")


class Clash(ConfigError):
    """What a command asks for does not fit the runs that a folder holds."""

    def __init__(self, difference: str, remedy: str) -> None:
        super().__init__(
            f"The folder holds runs made with {difference}. {remedy}, or choose another --out."
        )
        self.difference = difference


@attrs.frozen
class Rules:
    """The overrides of a suite's rules. All runs of a folder share them."""

    budget: int | None = None
    budget_per_dim: int | None = None
    seed: int | None = None
    stop_at: float | None = DEFAULT_STOP
    residuals: bool = True
    """Whether a problem's residuals, where it has them, are shown to the methods."""


@attrs.frozen
class ConfigEntry:
    config: dict[str, Any]
    """Resolved. For an outside solver, its name under "solver" and its description."""
    code: str = ""
    """A digest of the components' code, for those that gapso does not ship."""
    written: str | None = None
    """A digest of the keys that the user wrote, apart from what presets and defaults filled in."""

    @property
    def is_solver(self) -> bool:
        return "solver" in self.config


@attrs.frozen
class FunctionEntry:
    group: str = ""
    code: str = ""
    """A digest of the definition, for a problem from the user's list."""


@attrs.frozen
class Manifest:
    suite: str
    rules: Rules
    dimensions: list[int]
    functions: dict[str, FunctionEntry]
    configs: dict[str, ConfigEntry]
    """By label. The first is the baseline."""
    versions: list[dict[str, str]]
    """One entry for each environment that has added runs."""
    several_objectives: bool = False
    """Whether the problems have several objectives, so that the runs are scored by hypervolume."""

    def to_json(self) -> str:
        version = _version(self.several_objectives)
        content = {"format": FORMAT, "version": version, **cattrs.unstructure(self)}
        if not self.several_objectives:
            del content["several_objectives"]
        return json_text(content, indent=2) + "\n"


def _version(several_objectives: bool) -> int:
    """Return the format version. Release 0.2 would misread hypervolumes, and refuses version 2."""
    return 2 if several_objectives else 1


def entry_name(label: str) -> str:
    """Return a label in the characters that every organiser's tools take in a name."""
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9.+-]", "-", plain).strip(".-")
    return name or f"config-{zlib.crc32(label.encode()):x}"


def read_manifest(path: Path) -> Manifest:
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        if content["format"] != FORMAT:
            raise ValueError("another format")
        newest = _version(content.get("several_objectives", False))
        if content["version"] <= newest:
            return cattrs.structure(content, Manifest)
    except (ValueError, TypeError, KeyError, RecursionError, cattrs.BaseValidationError):
        raise ConfigError(
            f"{path} is damaged, or was not written by gapso bench. "
            "Restore it, or choose another folder."
        ) from None
    raise ConfigError(
        f"{path} has format version {content['version']}, and this gapso reads up to {newest}. "
        "Upgrade gapso."
    )


def current_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "gapso": __version__}
    for package in PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return {**versions, "platform": f"{platform.system()} {platform.machine()}"}


def extended(stored: Manifest, asked: Manifest, functions_run: Collection[str]) -> Manifest:
    """Return the folder's manifest with what a command adds, or say why the two do not fit.

    A function may change for as long as none of its runs has finished.
    """
    if stored.suite != asked.suite:
        raise Clash(f"the suite {stored.suite}, not {asked.suite}", "Give the same suite")
    if stored.several_objectives != asked.several_objectives:
        kind = "several objectives" if stored.several_objectives else "one objective"
        raise Clash(f"problems that have {kind}", f"{ONE_KIND} Give problems of that kind")
    if stored.rules != asked.rules:
        before, now = _flags(stored.rules, asked.rules), _flags(asked.rules, stored.rules)
        raise Clash(f"{before}, and this command has {now}", "Give the same settings")
    old, new = set(stored.dimensions), set(asked.dimensions)
    if not (old <= new or new <= old or asked.functions.keys() != stored.functions.keys()):
        raise Clash(
            f"--dims {_listed(old)}, and this command has --dims {_listed(new)}",
            f"Give --dims {_listed(old | new)} to add to them",
        )
    taken = {entry_name(label).lower(): label for label in stored.configs}
    for label in asked.configs:
        if (other := taken.get(entry_name(label).lower(), label)) != label:
            raise Clash(f"a config named {other!r}, too like {label!r}", "Rename the file")
    for name, function in asked.functions.items():
        if name in functions_run and stored.functions[name].code != function.code:
            raise Clash(f"another definition of the problem {name!r}", "Rename the problem")
    # A config that is added on its own is compared with the folder's baseline.
    leading = asked.configs if len(asked.configs) > 1 else stored.configs
    return Manifest(
        stored.suite,
        stored.rules,
        sorted(old | new),
        {**stored.functions, **asked.functions},
        {**leading, **stored.configs, **asked.configs},
        stored.versions + [one for one in asked.versions if one not in stored.versions],
        stored.several_objectives,
    )


def _flags(rules: Rules, other: Rules) -> str:
    words = []
    for name, value in attrs.asdict(rules).items():
        if value == getattr(other, name):
            continue
        if name == "residuals":
            words.append("residuals" if value else "--no-residuals")
        else:
            flag = "--" + name.replace("_", "-")
            unset = f"{flag} never" if name == "stop_at" else f"no {flag}"
            words.append(unset if value is None else f"{flag} {value}")
    return " and ".join(words)


def _listed(numbers: Iterable[int]) -> str:
    return ",".join(map(str, sorted(numbers)))
