"""Encoders for tests: a tiny one with random weights, and what the real one needs."""

import importlib.util
import os
import string

import pytest

from fstalign.training.recipe_files import built_in_recipes, load_recipe

RUN_ALL = bool(os.environ.get("FSTALIGN_ALL_TESTS"))


def require_torch():
    """Without importing it, which takes seconds."""
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        (pytest.fail if RUN_ALL else pytest.skip)("needs torch and transformers: pip install -e '.[neural]'")


def require_real_encoder():
    require_torch()
    from huggingface_hub import try_to_load_from_cache

    name = load_recipe("encoder").encoder.name
    if not RUN_ALL and not isinstance(try_to_load_from_cache(name, "model.safetensors"), str):
        pytest.skip(f"would download {name}; set FSTALIGN_ALL_TESTS=1")


def save_tiny_encoder(folder, seed=0, positions=512):
    """A BERT whose pieces are single characters. It has the real one's depth, so the recipe's layer fits."""
    require_torch()
    import torch
    import transformers
    from tokenizers import Tokenizer, models, normalizers, pre_tokenizers

    torch.set_num_threads(1)  # its threads spin, which is many times slower beside another test process
    letters = string.ascii_lowercase + string.digits + string.punctuation
    special = {f"{role}_token": f"[{role.upper()}]" for role in ("pad", "unk", "cls", "sep")}
    pieces = [*special.values(), *letters, *(f"##{letter}" for letter in letters)]
    tokenizer = Tokenizer(models.WordPiece({piece: k for k, piece in enumerate(pieces)}, unk_token="[UNK]"))
    tokenizer.normalizer = normalizers.BertNormalizer()
    tokenizer.pre_tokenizer = pre_tokenizers.BertPreTokenizer()
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer, **special).save_pretrained(folder)
    torch.manual_seed(seed)
    config = transformers.BertConfig(
        vocab_size=len(pieces),
        hidden_size=16,
        num_hidden_layers=12,
        num_attention_heads=1,
        intermediate_size=16,
        max_position_embeddings=positions,
    )
    transformers.BertModel(config).save_pretrained(folder)
    return folder


def recipe_with_encoder(recipe, encoder, folder):
    """A copy of a built-in recipe that names this encoder."""
    text, path = built_in_recipes()[recipe].read_text(encoding="utf-8"), folder / f"{recipe}.toml"
    path.write_text(text.replace(load_recipe(recipe).encoder.name, encoder.as_posix()), encoding="utf-8")
    return path
