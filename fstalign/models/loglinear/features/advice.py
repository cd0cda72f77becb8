"""What a user should be told about a list of templates."""

from collections.abc import Iterator, Sequence

from fstalign.models.loglinear.features.parameters import TAG_PARAMETERS
from fstalign.models.loglinear.features.plain import PlainTemplate
from fstalign.models.loglinear.features.registry import FAMILIES, STANDARD
from fstalign.models.loglinear.features.sites import Joints
from fstalign.models.loglinear.features.tags import UNTAGGED
from fstalign.models.loglinear.features.template import Template


def warnings_in_use(templates: Sequence[Template]) -> Iterator[str]:
    """These hold both in training and for a loaded model."""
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
