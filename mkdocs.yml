site_name: orc_control
use_directory_urls: false  # so that site/index.html opens without a server
exclude_docs: "*.py"
hooks: [docs/link_files.py]
validation: {omitted_files: warn, unrecognized_links: warn, absolute_links: warn, anchors: warn}

theme:
  name: material
  font: false  # no request to another site
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 4}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_if_no_docstring: true
            show_source: false
            separate_signature: true
            line_length: 90
            show_signature_annotations: true
            merge_init_into_class: true
            filters: public

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - your-machine.md
      - real-machine.md
      - tuning.md
      - tool-work.md
      - using-ros.md
      - install.md
  - Reference:
      - glossary.md
      - machine.md
      - tasks.md
      - safety.md
      - ethercat.md
      - bags.md
      - identification.md
      - simulation.md
      - view.md
      - ros.md
      - ros2-control.md
      - settings.md
      - api.md
  - Background:
      - architecture.md
      - control-law.md
      - benchmarks.md
      - tested.md
