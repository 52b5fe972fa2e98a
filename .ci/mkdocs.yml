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
  - Tutorials:
      - tutorials/three-dimensions.md
      - tutorials/four-dimensions.md
      - tutorials/gallery.md
  - How-to guides:
      - guides/install.md
      - guides/vertices.md
      - guides/lorentzian.md
      - guides/states.md
      - guides/studies.md
      - guides/foams.md
      - guides/sampling.md
      - guides/foam-states.md
      - guides/own-models.md
      - guides/spin-networks.md
      - guides/three-dimensions.md
      - guides/geometry.md
      - guides/complex-saddles.md
      - guides/operators.md
      - guides/long-runs.md
      - guides/other-codes.md
      - guides/contributing.md
  - Explanation:
      - explanation/algorithms.md
      - explanation/accuracy.md
      - Results:
          - explanation/results/index.md
          - explanation/results/effective-vertices.md
          - explanation/results/resonance.md
          - explanation/results/wave-packets.md
          - explanation/results/propagator.md
          - explanation/results/lorentzian-propagator.md
          - explanation/results/metric.md
          - explanation/results/self-energy.md
          - explanation/results/leading-term.md
          - explanation/results/flatness.md
          - explanation/results/lorentzian-curvature.md
          - explanation/results/star.md
          - explanation/results/ball.md
          - explanation/results/spheres.md
          - explanation/results/root-of-unity.md
  - Reference:
      - reference/conventions.md
      - reference/calls.md
      - reference/command-line.md
      - reference/checkpoints.md
      - reference/speed.md
      - reference/glossary.md
      - reference/citing.md
