site_name: annuli
site_dir: build/site
use_directory_urls: false # so that the site also works from a folder
hooks: [docs/site.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true # the fits' docstrings gain their options on import
            docstring_options: { warn_missing_types: false }
            docstring_section_style: list
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_signature: false
            heading_level: 3
nav:
  - Home: index.md
  - Start:
      - tutorial.md
      - choosing.md
      - app.md
      - r.md
      - glossary.md
  - Analyses:
      - biology.md
      - growth.md
      - intervals.md
      - inference.md
      - surveys.md
      - varying.md
      - seasonal.md
      - hierarchical.md
      - mortality.md
      - status.md
      - posterior.md
      - grids.md
  - Data and results:
      - input.md
      - results.md
      - exports.md
      - reference.md
  - Evidence:
      - validation.md
      - benchmarks.md
  - For programmers:
      - embedding.md
      - architecture.md
