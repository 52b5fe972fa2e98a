site_name: spinfoam
docs_dir: ../docs
site_dir: ../build/site
exclude_docs: "*.py"
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
hooks:
  - show_examples.py
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../src]
          options:
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_overloads: false
            show_root_heading: true
            show_source: false
            filters: ["!^_"]
nav:
  - index.md
  - first-steps.md
  - tutorial.md
  - gallery.md
  - install.md
  - conventions.md
  - other-codes.md
  - vertices.md
  - lorentzian.md
  - accuracy.md
  - states.md
  - foams.md
  - sampling.md
  - foam-states.md
  - own-models.md
  - spin-networks.md
  - three-dimensions.md
  - geometry.md
  - complex-saddles.md
  - operators.md
  - studies.md
  - results.md
  - command-line.md
  - long-runs.md
  - algorithms.md
  - speed.md
  - glossary.md
  - citing.md
  - reference.md
  - contributing.md
