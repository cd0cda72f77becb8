site_name: fstalign
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/outside_links.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
nav:
  - index.md
  - Align a corpus: [guide/aligning.md, guide/raw.md, guide/python.md, guide/moving.md]
  - Get the best links: [guide/best-links.md, guide/encoder.md, guide/supervised.md, guide/training.md]
  - Use the links: [guide/tags.md, guide/labels.md, guide/lexicons.md, guide/filtering.md]
  - Correct and debug: [guide/review.md, guide/debugging.md, guide/constraints.md]
  - Run at scale: [guide/scale.md, guide/checkpoints.md]
  - Teach: [guide/lattices.md, guide/pytorch.md, guide/teaching.md]
  - Reference:
      - reference/commands.md
      - reference/library.md
      - reference/recipes.md
      - reference/recipe-keys.md
      - reference/formats.md
      - reference/links.md
      - results.md
  - The models:
      - models/default.md
      - models/loglinear.md
      - models/fertility.md
      - models/emd.md
      - models/stemming.md
      - models/regularised.md
      - models/biwords.md
      - models/contexts.md
  - Contributing: [architecture.md]
