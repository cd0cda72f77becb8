"""Templates in a model file. It holds their names and a checksum, never their code."""

from collections.abc import Sequence
from dataclasses import replace

from fstalign.models.loglinear.features.index import split_code
from fstalign.models.loglinear.features.plain import PlainTemplate
from fstalign.models.loglinear.features.registry import BUILT_IN, is_users_file, templates_named
from fstalign.models.loglinear.features.sites import Associations
from fstalign.models.loglinear.features.template import Template
from fstalign.support.errors import FstalignError
from fstalign.support.plugins import built_in_files
from fstalign.support.types import Array, PathLike, State


def templates_state(templates: Sequence[Template], codes: Array) -> list[State]:
    states: list[State] = [{"name": template.name} for template in templates]
    for state, template in zip(states, templates, strict=True):
        if isinstance(template, PlainTemplate):
            state |= {"file": template.file, "labels": {}}
            if template.checksum and is_users_file(template.file):
                state["checksum"] = template.checksum
    for number, key in map(split_code, codes.tolist()):
        if isinstance(plain := templates[number], PlainTemplate):
            states[number]["labels"][str(key)] = plain.labels[key]
    return states


def restore_templates(states: list[State]) -> tuple[Template, ...]:
    """The package's own examples load by name. A user's file waits for `with_users_files`."""
    templates: list[Template] = []
    for state in states:
        if "file" not in state:
            templates.append(BUILT_IN[state["name"]])
            continue
        labels = {int(key): str(label) for key, label in state["labels"].items()}
        # Its kind is not known yet. Any real one makes it fire, and so refuse, instead of being passed over.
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
    """The files that the templates' functions came from, without the package's own examples."""
    loaded = [each for each in templates if isinstance(each, PlainTemplate) and is_users_file(each.file)]
    return sorted({str(each.path) for each in loaded if each.path})


def with_users_files(templates: Sequence[Template], files: Sequence[PathLike]) -> tuple[Template, ...]:
    """Give each waiting template the function of its name in these files."""
    for file in files:
        if not is_users_file(str(file)):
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
