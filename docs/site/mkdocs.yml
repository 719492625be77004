# scripts/docs copies this to build/manual, beside the pages in their places from the repository.
site_name: codigest
docs_dir: pages
site_dir: ../site
use_directory_urls: false
strict: true
not_in_nav: cpp/*
validation:
  links: { anchors: warn, unrecognized_links: warn, absolute_links: warn }

theme:
  name: material
  font: false  # The site needs no network.
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette: { primary: blue grey }

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.escapeall
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.superfences:
      relaxed_headers: true
      custom_fences:
        - name: math
          class: arithmatex
          format: !!python/object/apply:pymdownx.arithmatex.arithmatex_fenced_format
            kwds: { mode: generic, tag: div }
extra_css: [katex/katex.min.css, site.css]
extra_javascript: [katex/katex.min.js, math.js]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../../analysis]
          options:
            extensions: [griffe_sphinx]
            docstring_style: null
            show_attribute_values: false
            separate_signature: true
            show_source: false
            show_root_heading: true
            show_signature_annotations: true
            filters: ["!^_"]
  - mkdoxy:
      projects:
        cpp:
          src-dirs: ../../include/codigest
          full-doc: true
          doxy-cfg:
            FILE_PATTERNS: "*.hpp"
            EXTRACT_ALL: true
            JAVADOC_AUTOBRIEF: true
            FULL_PATH_NAMES: false
            # The comment that opens a header describes the file.
            INPUT_FILTER: "\"sed '1s|^///|/// @file\\n///|'\""

nav:
  - Home: README.md
  - The manual: docs/README.md
  - Tutorials: [docs/tutorial.md, examples/muscatine/README.md, docs/ammonia-shock.md]
  - How-to guides:
      - docs/install.md
      - docs/calibration.md
      - docs/disturbances.md
      - docs/model-files.md
      - docs/diet.md
      - docs/tuning.md
      - docs/advice.md
      - docs/alarms.md
      - docs/python.md
      - docs/analysis.md
      - docs/cluster.md
      - examples/own-kinds/README.md
  - Results:
      - docs/results.md
      - docs/choosing-a-controller.md
      - docs/accuracy.md
      - docs/performance.md
  - Theory:
      - docs/models.md
      - docs/method.md
      - docs/beyond-the-paper.md
      - docs/statistics.md
      - docs/numerics.md
  - Reference:
      - docs/commands.md
      - docs/job-file.md
      - docs/keys.md
      - docs/inputs.md
      - docs/archive.md
      - docs/api.md
      - Python package: python.md
      - C++ classes: cpp/annotated.md
      - C++ headers: cpp/files.md
  - Development: [CHANGELOG.md, CONTRIBUTING.md, docs/architecture.md, bench/README.md]
