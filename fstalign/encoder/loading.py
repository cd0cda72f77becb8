"""Finding a Hugging Face encoder in a folder, in the hub's cache or on the hub, in that order."""

from pathlib import Path
from typing import Any

from fstalign.support.errors import FstalignError


def load_encoder(name: str) -> tuple[Any, Any, Any]:
    """torch itself, the tokenizer and the model."""
    try:
        import torch
        import transformers
    except ImportError:
        raise FstalignError(
            f"the encoder {name} needs torch and transformers. If you have no GPU, first install the small "
            "CPU build of torch, as docs/guide/encoder.md shows. Then in fstalign's folder run: "
            "pip install '.[neural]'"
        ) from None
    path = Path(name).expanduser() if name.startswith("~/") else Path(name)
    is_folder = path.is_dir()
    place = str(path) if is_folder else name
    if not is_folder and (path.exists() or path.is_absolute() or name.startswith(".")):
        raise FstalignError(
            f"the encoder {name} is not a folder. Set encoder.name to the folder with its config.json, "
            "or to a hub name. For a saved model in Python, pass encoder= to load."
        )
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()

    def attempt(local: bool) -> tuple[Any, Any, Any]:
        if not is_folder:
            _require_safetensors(transformers, name, local)
        safely = {"trust_remote_code": False, "local_files_only": local}
        model, report = transformers.AutoModel.from_pretrained(
            place, use_safetensors=True, dtype=torch.float32, output_loading_info=True, **safely
        )
        tokenizer = transformers.AutoTokenizer.from_pretrained(place, add_prefix_space=True, **safely)
        # transformers fills either gap without an error, and the evidence would be noise.
        if missing := sorted(key for key in report["missing_keys"] if "pooler" not in key):
            raise ValueError(f"its weights lack {missing[0]}")
        if len(tokenizer) <= 2 * len(tokenizer.all_special_ids):
            raise ValueError("its tokenizer's files are missing")
        return torch, tokenizer, model

    try:
        try:
            return attempt(local=True)
        except (OSError, ValueError):  # the cache may hold only part of it
            if is_folder:
                raise
            return attempt(local=False)
    except Exception as error:  # the hub, the network and each file format have exceptions of their own
        reason = str(error).strip().partition("\n")[0][:200]
        first = "Copy it again" if is_folder else "Check the name and the network"
        raise FstalignError(
            f"cannot load the encoder {name} ({reason}). {first}, or set encoder.name to a folder with its "
            "config.json, tokenizer and safetensors weights."
        ) from None


def _require_safetensors(transformers: Any, name: str, local: bool) -> None:
    """Without them, transformers would ask a remote service to convert the model's other weights.

    DISABLE_SAFETENSORS_CONVERSION would not do: older versions ignore it, and every thread would see it.
    """
    errors = []
    for weights in "model.safetensors", "model.safetensors.index.json":
        try:
            transformers.utils.cached_file(name, weights, local_files_only=local)
            return
        except OSError as error:
            errors.append(error)
    raise errors[0]
