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
  - Tutorials: [tutorial-line.md, tutorial-forecaster.md, tutorial-plan.md]
  - How-to:
      [
        assessment.md, ratings.md, importers.md, lines.md, plan.md, operation.md, strategies.md,
        forecasters.md, timelines.md, resume.md, sweeps.md, logs.md, benefits.md, sql.md,
      ]
  - Reference:
      [glossary.md, case-format.md, tables.md, devices.md, scenario-file.md, api.md, reference.md]
  - Background: [model.md, mathematics.md, solver.md, validation.md, results.md, performance.md]
  - Developing: [architecture.md, contributing.md]
