site_name: predint-py
site_dir: build/site
use_directory_urls: false  # so that the site also opens from a folder
strict: true
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  *.R
  __pycache__/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true  # signatures and docstrings get the options for tables as they are imported
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: false
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true

nav:
  - Start: index.md
  - Guides:
      - The page: guide-page.md
      - An Ames laboratory: guide-ames.md
      - From a data frame to a report in R: tutorials/r.md
      - A hospital's monthly board: tutorials/hospital.md
      - For R users: r-users.md
  - Manual:
      - Reading tables: tables.md
      - Control limits: control-limits.md
      - Choosing a method: methods.md
      - Assessing a history: assessment.md
      - The status board: status.md
      - Command line: command-line.md
      - Plugins: plugins.md
      - Simulation: simulation.md
      - Validation: validation.md
      - Performance: performance.md
      - Stored formats: formats.md
      - Development: development.md
  - Reference: reference.md
