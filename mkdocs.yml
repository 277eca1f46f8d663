site_name: ivs
site_description: Invariant variational schemes for Python
site_dir: build/site
strict: true
use_directory_urls: false # So the built pages also open from the disk.
hooks: [docs/tools/hooks.py]
exclude_docs: /tools/
validation: { omitted_files: warn, unrecognized_links: warn, anchors: warn }

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-orbit.md
      - tutorials/rod.md
      - tutorials/own-group.md
  - Overview:
      - concepts.md
      - limits.md
      - gallery.md
  - Guides:
      - solving.md
      - choosing.md
      - trust.md
      - analysis.md
      - formulas.md
      - sympy.md
      - models.md
      - curves.md
      - two-ends.md
      - batches.md
      - symmetries.md
      - groups.md
      - plugin-reference.md
      - files.md
      - saved-runs.md
      - command-line.md
  - Reference:
      - Overview: reference/index.md
      - reference/solving.md
      - reference/schemes.md
      - reference/results.md
      - reference/groups.md
      - reference/analysis.md
      - reference/plugins.md
      - reference/theory.md
      - reference/exceptions.md
  - Background:
      - calculus.md
      - five-steps.md
      - paper.md
      - performance.md
      - internals.md

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]

markdown_extensions:
  - admonition
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: google
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
            docstring_section_style: list
            filters: ["!^_", "^__(call|getitem)__$", "!^jets$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true
