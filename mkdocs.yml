site_name: spsim
site_description: Simulate the weekly demand-response auctions of Brazil's Structural Program
site_dir: build/manual
# Each page is a file, so that the manual opens straight from the disk.
use_directory_urls: false
exclude_docs: |
  site/*.py
  __pycache__/

theme:
  name: material
  font: false  # The theme's fonts come from the network.
  palette:
    primary: blue grey
  features: [navigation.sections, navigation.footer]
extra:
  generator: false
extra_css: [site/style.css]
extra_javascript: [site/overflow.js]

hooks: [docs/site/hooks.py]
plugins:
  - search
  - offline  # The hooks replace the script that this would fetch from the network.
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # A docstring may name a keyword that `**settings` takes.
            docstring_options: {warn_unknown_params: false}
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 2
      # The same anchors as on GitHub, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

# With --strict, a page left out of the navigation or a broken link stops the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here: index.md
  - Tutorials:
      - For a researcher: tutorials/researcher.md
      - For a market designer: tutorials/designer.md
      - For a bidder: tutorials/bidder.md
      - Para quem oferta (português): tutorials/ofertante.md
  - How-to guides:
      - Import public data and meters: importing.md
      - Get advice for a real bid: advice.md
      - Bid under uncertainty: uncertainty.md
      - Write a strategy: strategies.md
      - Give a consumer its own process: processes.md
      - Train a learning agent: learning.md
      - Write a market rule: own-rules.md
      - Run many cases: many-runs.md
      - Make reports and charts: reports.md
      - Step the Mesa model: mesa.md
  - Explanation:
      - The model: model.md
      - Power systems: systems.md
      - Equilibria: equilibrium.md
      - The programme's rules: rules.md
      - Worked examples: worked-examples.md
      - Studies: studies.md
      - How well the strategies do: strategy-results.md
      - Against history: history.md
      - Benchmarks: benchmarks.md
  - Reference:
      - Scenarios: scenarios.md
      - Input tables: tables.md
      - Commands and results: results.md
      - Command-line flags: reference/command-line.md
      - Python functions: reference/functions.md
      - Python classes: reference/classes.md
      - Glossary / Glossário: glossary.md
      - Changelog: CHANGELOG.md
  - For contributors:
      - Architecture: architecture.md
      - Contributing: CONTRIBUTING.md
