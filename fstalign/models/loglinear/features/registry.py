"""Templates by name: a family, one of its templates, a worked example in grammars/, or a user's file."""

from collections.abc import Iterable
from pathlib import Path

from fstalign.models.loglinear.features import association, path, position, source, target_string
from fstalign.models.loglinear.features.plain import plain_templates
from fstalign.models.loglinear.features.position import EVIDENCE
from fstalign.models.loglinear.features.template import KEY_BITS, Template
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.plugins import built_in_files, find_file

FAMILIES = {
    "association": association.TEMPLATES,
    "position": position.TEMPLATES,
    "source": source.TEMPLATES,
    "path": path.TEMPLATES,
    "target_string": target_string.TEMPLATES,
}
STANDARD = "standard"
"""The name of all the families together."""
BUILT_IN = {template.name: template for family in FAMILIES.values() for template in family}
BUILT_IN[EVIDENCE.name] = EVIDENCE
_MOST_TEMPLATES = (1 << (63 - KEY_BITS)) - 1


def is_users_file(name: str) -> bool:
    return Path(name).suffix == ".py"


def templates_named(names: Iterable[str]) -> list[Template]:
    """Runs any file among the names."""
    templates: dict[str, Template] = {}
    for name in dict.fromkeys(names):
        for template in _resolve(name):
            if templates.setdefault(template.name, template) is not template:
                raise FstalignError(
                    f"two templates are called {template.name}, one of them in {name}. Rename one."
                )
    if not 0 < len(templates) <= _MOST_TEMPLATES:
        raise FstalignError(f"there are {len(templates)} templates. Name from 1 to {_MOST_TEMPLATES}.")
    return list(templates.values())


def _resolve(name: str) -> Iterable[Template]:
    if name == STANDARD:
        return [template for family in FAMILIES.values() for template in family]
    if name in FAMILIES:
        return FAMILIES[name]
    if name in BUILT_IN:
        return [BUILT_IN[name]]
    if is_users_file(name) or name in built_in_files("features"):
        return plain_templates(find_file(name, "features", "template"), name)
    raise unknown_name(
        "template", name, [STANDARD, *FAMILIES, *BUILT_IN, *built_in_files("features"), "FILE.py"]
    )
