site_name: chauc-sim
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false  # it comes from a CDN, and the manual must work with no network
markdown_extensions:
  - codehilite: { guess_lang: false, noclasses: true }
hooks: [docs/mathml.py]
exclude_docs: "*.py*"
extra_css: [manual.css]
strict: true
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_if_no_docstring: true
            show_root_heading: true
            # It cannot see the arguments of an attrs class.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
nav:
  - index.md
  - tutorial.md
  - One line: [assessment.md, ratings.md]
  - plan.md
  - glossary.md
  - Your grid: [case-format.md, tables.md, importers.md, lines.md, devices.md]
  - Running: [operation.md, strategies.md, scenario-file.md, timelines.md, forecasters.md, resume.md, sweeps.md]
  - Analysing: [logs.md, sql.md, benefits.md, api.md, reference.md]
  - Background: [model.md, mathematics.md, solver.md, results.md, performance.md]
  - Developing: [architecture.md, contributing.md]
