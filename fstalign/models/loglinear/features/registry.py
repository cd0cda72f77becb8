"""Lists of templates: finding them by name, storing them in a model file, and warning about them.

A name is that of a family, a built-in template, an example in grammars/, or a user's file. A model file holds
the names and a checksum of each user's file, and never any code.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from fstalign.models.loglinear.features.built_in import BUILT_IN, FAMILIES
from fstalign.models.loglinear.features.index import split_code
from fstalign.models.loglinear.features.plain import TAG_PARAMETERS, PlainTemplate, plain_templates
from fstalign.models.loglinear.features.sites import Associations, Joints
from fstalign.models.loglinear.features.tags import UNTAGGED
from fstalign.models.loglinear.features.template import KEY_BITS, Template
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.plugins import built_in_files, find_file
from fstalign.support.types import Array, PathLike, State

STANDARD = "standard"
"""The name of all the families together."""
_MOST_TEMPLATES = (1 << (63 - KEY_BITS)) - 1


def _is_users_file(name: str) -> bool:
    return Path(name).suffix == ".py"


def templates_named(names: Iterable[str]) -> list[Template]:
    """The templates with these names. Any file among the names is run."""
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
    if _is_users_file(name) or name in built_in_files("features"):
        return plain_templates(find_file(name, "features", "template"), name)
    raise unknown_name(
        "template", name, [STANDARD, *FAMILIES, *BUILT_IN, *built_in_files("features"), "FILE.py"]
    )


def templates_state(templates: Sequence[Template], codes: Array) -> list[State]:
    states: list[State] = [{"name": template.name} for template in templates]
    for state, template in zip(states, templates, strict=True):
        if isinstance(template, PlainTemplate):
            state |= {"file": template.file, "labels": {}}
            if template.checksum and _is_users_file(template.file):
                state["checksum"] = template.checksum
    for number, key in map(split_code, codes.tolist()):
        if isinstance(plain := templates[number], PlainTemplate):
            states[number]["labels"][str(key)] = plain.labels[key]
    return states


def restore_templates(states: list[State]) -> tuple[Template, ...]:
    """The package's examples load by name. A user's template gets its function in `with_users_files`."""
    templates: list[Template] = []
    for state in states:
        if "file" not in state:
            templates.append(BUILT_IN[state["name"]])
            continue
        labels = {int(key): str(label) for key, label in state["labels"].items()}
        # The kind is unknown until the file is run. With any kind, firing raises the error that asks for it.
        templates.append(
            PlainTemplate(
                str(state["name"]),
                Associations,
                file=str(state["file"]),
                checksum=str(state.get("checksum", "")),
                labels=labels,
            )
        )
    files = {each.file for each in templates if isinstance(each, PlainTemplate)}
    return _with_functions(templates, sorted(files & set(built_in_files("features"))))


def users_files(templates: Sequence[Template]) -> list[str]:
    """The users' files that the templates' functions came from."""
    loaded = [each for each in templates if isinstance(each, PlainTemplate) and _is_users_file(each.file)]
    return sorted({str(each.path) for each in loaded if each.path})


def with_users_files(templates: Sequence[Template], files: Sequence[PathLike]) -> tuple[Template, ...]:
    """Give each restored template the function of the same name in these files."""
    for file in files:
        if not _is_users_file(str(file)):
            raise FstalignError(f"{file} is not a .py file. Name the file that the model's recipe named.")
    completed = _with_functions(templates, list(map(str, files)))
    for each in completed if files else ():
        if isinstance(each, PlainTemplate) and each.function is None:
            raise FstalignError(
                f"this model uses the template {each.name} of {each.file}, and there is no such function in "
                f"{', '.join(map(str, files))}. Name every file that the model was trained with."
            )
    return completed


def _with_functions(templates: Sequence[Template], files: list[str]) -> tuple[Template, ...]:
    found = {each.name: each for each in templates_named(files)} if files else {}

    def completed(template: Template) -> Template:
        loaded = found.get(template.name)
        if isinstance(template, PlainTemplate) and isinstance(loaded, PlainTemplate):
            return replace(
                loaded,
                file=template.file,
                checksum=template.checksum,
                is_edited=template.checksum not in ("", loaded.checksum),
                labels=template.labels,
            )
        return template

    return tuple(map(completed, templates))


def warnings_in_use(templates: Sequence[Template]) -> Iterator[str]:
    """The warnings that apply both in training and to a loaded model."""
    plain = [each for each in templates if isinstance(each, PlainTemplate)]
    for path in dict.fromkeys(each.path for each in plain if each.is_edited):
        yield (
            f"{path} has changed since the model was trained with it. If its templates now answer otherwise, "
            "the weights no longer fit and the links will be worse: train again, or name the original file."
        )
    for each in plain:
        if each.kind is Joints:
            yield (
                f"the template {each.name} of {each.file} sees {', '.join(each.parameters)} together, which "
                "the fast path cannot do. Training and aligning will be many times slower."
            )


def warnings_in_training(templates: Sequence[Template], has_tags: bool) -> Iterator[str]:
    yield from warnings_in_use(templates)
    if not any(each in FAMILIES["association"] for each in templates):
        yield (
            "the key templates replaces the built-in list, and yours has none of the family association, so "
            f'expect few links or wrong ones. To keep the built-in templates, add "{STANDARD}" to the list.'
        )
    plain = (each for each in templates if isinstance(each, PlainTemplate))
    readers = [each.name for each in plain if TAG_PARAMETERS.intersection(each.parameters)]
    if readers and not has_tags:
        yield f"every tag that {', '.join(readers)} sees will be {UNTAGGED}. Set source_tags or target_tags."
    if has_tags and not readers:
        yield 'no template reads the tags. Add "parts_of_speech" to templates, or one that takes given_tag.'
