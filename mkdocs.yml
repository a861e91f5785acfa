# `make docs` builds this into build/site. A page of docs/ that the nav lacks fails the build.
site_name: robustbayes
site_description: Risks and risk differences from case-control studies
site_dir: build/site
use_directory_urls: false  # so that the pages open from a folder too; search needs a server
strict: true
exclude_docs: tools/
hooks: [docs/tools/hooks.py]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How to:
      - Getting started:
          - which-design.md
          - choosing.md
          - data.md
          - formulas.md
          - from-r-and-stata.md
      - Your design:
          - cumulative.md
          - frequency-matched.md
          - risk-sets.md
          - matched.md
          - cohorts.md
      - Complications:
          - competing-events.md
          - surveys.md
          - missing-data.md
      - Your assumptions:
          - exploring.md
          - prior-classes.md
          - biases.md
          - bayesian.md
          - classical.md
      - Your paper:
          - reporting.md
          - results-section.md
  - Explanations:
      - odds-ratio.md
      - at-least-95.md
      - bounded-or-bayesian.md
      - methods.md
      - Calibration: calibration.md
      - Speed: speed.md
      - papers.md
  - Reference:
      - glossary.md
      - designs-and-options.md
      - reference.md
      - Studies: api/studies.md
      - Analyses: api/analyses.md
      - What is known: api/knowledge.md
      - Results: api/results.md
      - rb.classical: api/classical.md
      - rb.elicit: api/elicit.md
      - rb.simulate: api/simulate.md
      - Data and errors: api/data.md
      - Data credits: robustbayes/data/bundled/NOTICE.md
      - Contributing: CONTRIBUTING.md
  # The hooks add the notebooks of examples/ and the scripts of models/ to these two sections.
  - Notebooks: []
  - PyMC models: []

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette: { primary: blue grey, accent: blue }
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
extra_css: [site.css]

markdown_extensions:
  - md_in_html
  - tables
  - pymdownx.arithmatex: { generic: true, block_syntax: [dollar], inline_syntax: [dollar] }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
