# The manual. `make docs` builds it into build/site, and fails on a broken link or a page that is not in `nav`.
site_name: Linework
site_description: Airline crew rostering from rules that a planner can read
site_dir: build/site
strict: true
# Links name the .html files, so that the site can be read from disk as well as from a server.
use_directory_urls: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The reader's own fonts: the site fetches nothing from other hosts.
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.indexes
    - navigation.tabs
    - search.highlight
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - admonition
  - tables
  - toc:
      permalink: true
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets:
      base_path: !relative $config_dir
      check_paths: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            members_order: source
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Start:
      - Install: start/install.md
      - Concepts: start/concepts.md
      - From a spreadsheet to rosters: start/guide.md
      - Writing rules: start/tutorial.md
  - How to:
      - Prepare a plan:
          - Use your own files: how-to/own-files.md
          - Settle doubts: how-to/doubts.md
          - Carry over the past: how-to/the-past.md
          - Take bids: how-to/bidding.md
          - Work from Python: how-to/from-python.md
      - Work with a result:
          - Read the report: how-to/report.md
          - Ask why: how-to/explaining.md
          - See who is short: how-to/shortages.md
          - When the result is poor: how-to/when-the-result-is-poor.md
          - Adjust, repair and publish: how-to/adjusting.md
          - Solve a large plan: how-to/scale.md
      - Start from flights:
          - Import an SSIM schedule: how-to/ssim.md
          - Build pairings: how-to/pairing.md
          - Assign flights directly: how-to/assigning.md
      - Write rules:
          - Test rules: how-to/testing-rules.md
          - See what a rule does: how-to/understanding-rules.md
          - Set up an editor: how-to/editors.md
  - Reference:
      - Commands: reference/commands.md
      - Plans and results: reference/plans.md
      - The rule language: reference/language.md
      - Settings: reference/settings.md
      - Python API: reference/api.md
      - Glossary: reference/glossary.md
  - Libraries:
      - libraries/index.md
      - Part 117: libraries/far117.md
      - EASA FTL: libraries/easa_ftl.md
      - Contract rules: libraries/contracts.md
      - Objectives: libraries/objectives.md
      - Crewing: libraries/crewing.md
      - Bids: libraries/bids.md
      - From published problems:
          - Shift scheduling: libraries/nurse.md
          - The GERAD months: libraries/gerad.md
          - An Italian airline: libraries/italian_airline.md
          - A short-haul fleet: libraries/short_haul.md
  - Internals:
      - Architecture: internals/architecture.md
      - The mathematical model: internals/formulation.md
      - Pricing: internals/pricing.md
      - The search: internals/search.md
      - The compiler: internals/compiler.md
      - From a rule to a network: internals/from-rule-to-network.md
      - The flow model: internals/flow.md
      - Pairing and assigning flights: internals/flights.md
      - Adding a function: internals/adding-a-function.md
      - Adding a neighbourhood: internals/adding-a-neighbourhood.md
      - References: internals/references.md
  - Benchmarks: benchmarks.md
  - Contributing: contributing.md
