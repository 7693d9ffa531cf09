# scripts/build_site.py gathers the pages, and builds them with these settings.
site_name: mdem
docs_dir: pages
use_directory_urls: false
exclude_docs: __pycache__/
not_in_nav: NOTICE.md
hooks: [build_site.py]
extra_css: [docs/site.css]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            filters: ["!^_"]
            members_order: source
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
nav:
  - Home: README.md
  - Start:
      - Tutorial: docs/tutorial.md
      - Python examples: docs/examples.md
      - SAP2000 and ETABS import: docs/importing.md
  - Studies:
      - Column loss: docs/column-loss.md
      - Collapse margin: docs/threshold.md
      - Earthquake collapse: docs/earthquakes.md
      - Resonance: docs/resonance.md
  - Modelling:
      - Joints and braces: docs/joints.md
      - Slabs: docs/slabs.md
      - Your own laws: docs/own-laws.md
  - Reference:
      - Model file: docs/model-file.md
      - Commands: docs/commands.md
      - Python: docs/api.md
      - Results file: docs/results.md
      - Features and limits: docs/support.md
      - Changelog: CHANGELOG.md
  - Evidence:
      - Theory: docs/theory.md
      - Departures from the paper: docs/departures.md
      - Verification: docs/verification.md
      - Validation: docs/validation.md
      - Convergence: docs/convergence.md
      - Performance: docs/performance.md
      - GPU: docs/gpu.md
  - Map of the code: docs/code.md
