# Build with `python tools/docs.py`. tools/site/hooks.py adds the README and the reference pages.
site_name: Comfert
site_description: Fertility microsimulation, calibration and cohort forecasts for demographers.
site_dir: build/site
strict: true

theme:
  name: material
  custom_dir: tools/site/theme
  font: false
  icon:
    logo: material/chart-bell-curve
  favicon: assets/icon.svg
  palette:
    primary: custom
    accent: custom
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
    - toc.integrate

extra_css: [assets/comfert.css]
extra:
  generator: false
  # With a local file of this name, the offline plugin fetches none from the network.
  polyfills: [assets/iframe-worker.js]

hooks: [tools/site/hooks.py]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
            filters:
              - "!^_"
              - "!^(credits|extra_files|from_folder|inputs|origin|record|announced|describe)$"
              - "!^(after|for_command_line|of_all|phrase|with_(addition|keyword|remedy)|apply)$"
            members_order: source
            preload_modules: [inputs, duration, calibration]
            line_length: 90
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: []
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences:
      custom_fences:
        - name: math
          class: math
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: /repository/

nav:
  - Home: index.md
  - Tutorials:
      - Calibrate to a country: tutorials/calibrate.md
      - Run scenarios: tutorials/scenarios.md
      - Family policy in South Korea: tutorials/family-policy.md
      - Family planning in Kenya: tutorials/family-planning.md
      - Complete cohort fertility: tutorials/cohorts.md
  - How do I fit my population?:
      - A country: calibration.md
      - A survey, by region: surveys.md
      - Many countries: countries.md
      - What is taken as known: profiles.md
      - As the paper did: paper.md
  - What if, and what next?:
      - A page with sliders: explorer.md
      - Scenarios and forecasts: scenarios.md
      - Cash and childcare: policies.md
      - Contraception: contraception.md
      - Births, pupils and people: population.md
      - Your own mechanism: mechanisms.md
  - How many children will cohorts have?:
      - From rates: cohorts.md
      - Pooled and Bayesian forecasts: pooled.md
      - Age-period-cohort and tempo: cheng-lin.md
      - Postponement and recuperation: recuperation.md
      - From birth intervals: intervals.md
  - Will it read my file?:
      - Tables: inputs.md
      - Education and work: covariates.md
      - Censuses and surveys: micro-data.md
      - Household rosters: rosters.md
  - Can I trust it?:
      - The model: model.md
      - Accuracy and speed: validation.md
      - Causal estimates: causal-estimates.md
  - How do I call it?:
      - Overview: api.md
      - From R: r.md
      - Commands: reference/commands.md
      - Python API: reference/python.md
      - Results and run folders: results.md
      - Upgrading: upgrading.md
      - Contributing: contributing.md
