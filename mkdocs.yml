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
  - How to:
      - Calibrate: calibration.md
      - Fit to a survey, by region: surveys.md
      - Fit many countries: countries.md
      - Write scenarios and forecast: scenarios.md
      - Build a page to explore: explorer.md
      - Weigh a policy: policies.md
      - Add your own mechanism: mechanisms.md
      - Plan contraception: contraception.md
      - Project the population: population.md
      - Complete cohorts from rates: cohorts.md
      - Project from birth intervals: intervals.md
      - Read your own tables: inputs.md
      - Read education and work: covariates.md
      - Read censuses and surveys: micro-data.md
      - Upgrade: upgrading.md
  - Model and methods:
      - The model: model.md
      - Country profiles: profiles.md
      - The own-children method: rosters.md
      - Pooled and Bayesian forecasts: pooled.md
      - Age-period-cohort and tempo: cheng-lin.md
      - Postponement and recuperation: recuperation.md
  - Validation:
      - Accuracy and speed: validation.md
      - Causal estimates: causal-estimates.md
  - Reference:
      - Overview: api.md
      - Commands: reference/commands.md
      - Python API: reference/python.md
      - Results and run folders: results.md
      - Contributing: contributing.md
