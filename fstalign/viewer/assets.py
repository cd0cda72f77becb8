"""The files that a page is put together from."""

from importlib import resources


def assets(*names: str) -> str:
    """The text of these files, one after another. Each is named from `fstalign/viewer`."""
    return "\n".join(resources.files("fstalign.viewer").joinpath(name).read_text("utf-8") for name in names)
