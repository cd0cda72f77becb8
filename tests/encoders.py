"""Encoders for tests: a tiny one with random weights, and what the real one needs."""

import importlib.util
import json
import os
import string

import numpy as np
import pytest
from safetensors.numpy import save_file

from fstalign.encoder.loading import REVISION, SHIPPED
from fstalign.training.recipe_files import built_in_recipes, load_recipe

RUN_ALL = bool(os.environ.get("FSTALIGN_ALL_TESTS"))


def require_torch():
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        (pytest.fail if RUN_ALL else pytest.skip)("needs torch and transformers: pip install -e '.[neural]'")
    # torch's threads spin, which is many times slower beside another test process.
    importlib.import_module("torch").set_num_threads(1)


def require_runtime():
    if not importlib.util.find_spec("onnxruntime"):
        require_torch()


def require_real_encoder():
    require_runtime()
    from huggingface_hub import try_to_load_from_cache

    is_cached = isinstance(try_to_load_from_cache(SHIPPED, "model.safetensors", revision=REVISION), str)
    if not (RUN_ALL or is_cached):
        pytest.skip(f"would download {SHIPPED}; set FSTALIGN_ALL_TESTS=1")


def save_tiny_encoder(folder, seed=0, positions=512, spread=0.02):
    """A BERT whose pieces are single characters. It has the real one's depth, so the recipe's layer fits."""
    require_runtime()
    from tokenizers import Tokenizer, models, normalizers, pre_tokenizers

    letters = string.ascii_lowercase + string.digits + string.punctuation
    special = {f"{role}_token": f"[{role.upper()}]" for role in ("pad", "unk", "cls", "sep")}
    pieces = [*special.values(), *letters, *(f"##{letter}" for letter in letters)]
    tokenizer = Tokenizer(models.WordPiece({piece: k for k, piece in enumerate(pieces)}, unk_token="[UNK]"))
    tokenizer.normalizer = normalizers.BertNormalizer()
    tokenizer.pre_tokenizer = pre_tokenizers.BertPreTokenizer()
    tokenizer.save(str(folder / "tokenizer.json"))
    settings = {"tokenizer_class": "PreTrainedTokenizerFast", **special}
    (folder / "tokenizer_config.json").write_text(json.dumps(settings))
    config = {
        "model_type": "bert",
        "hidden_act": "gelu",
        "layer_norm_eps": 1e-12,
        "vocab_size": len(pieces),
        "hidden_size": 16,
        "num_hidden_layers": 12,
        "num_attention_heads": 2,
        "intermediate_size": 24,
        "max_position_embeddings": positions,
    }
    (folder / "config.json").write_text(json.dumps(config))
    save_file(_random_bert(config, seed, spread), folder / "model.safetensors", {"format": "pt"})
    return folder


def _random_bert(config, seed, spread):
    random, width, inner = np.random.default_rng(seed), config["hidden_size"], config["intermediate_size"]
    tables = {"word": config["vocab_size"], "position": config["max_position_embeddings"], "token_type": 2}
    shapes = {f"embeddings.{name}_embeddings.weight": (size, width) for name, size in tables.items()}
    parts = {
        **{f"attention.self.{name}": (width, width) for name in ("query", "key", "value")},
        "attention.output.dense": (width, width),
        "attention.output.LayerNorm": (width,),
        "intermediate.dense": (inner, width),
        "output.dense": (width, inner),
        "output.LayerNorm": (width,),
    }
    layers = range(config["num_hidden_layers"])
    modules = {f"encoder.layer.{layer}.{part}": shape for layer in layers for part, shape in parts.items()}
    for name, shape in {"embeddings.LayerNorm": (width,), **modules}.items():
        shapes |= {f"{name}.weight": shape, f"{name}.bias": shape[:1]}
    return {
        name: random.normal(name.endswith("LayerNorm.weight"), spread, shape).astype(np.float32)
        for name, shape in shapes.items()
    }


def recipe_with_encoder(recipe, encoder, folder):
    """A copy of a built-in recipe that names this encoder."""
    text, path = built_in_recipes()[recipe].read_text(encoding="utf-8"), folder / f"{recipe}.toml"
    path.write_text(text.replace(load_recipe(recipe).encoder.name, encoder.as_posix()), encoding="utf-8")
    return path
