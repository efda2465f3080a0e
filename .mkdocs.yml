site_name: burrmodels
docs_dir: docs
theme: readthedocs
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Case studies:
      - case_studies/motor_insulation.md
      - case_studies/plan_to_warranty.md
      - case_studies/breast_cancer.md
      - case_studies/fire_losses.md
      - case_studies/wages.md
      - case_studies/species_sensitivity.md
      - case_studies/recidivism.md
  - translation.md
  - censoring.md
  - families.md
  - questions.md
  - plots.md
  - forecasts.md
  - intervals.md
  - boundary.md
  - bayes.md
  - regression.md
  - models.md
  - studies.md
  - extending.md
  - paper_in_a_page.md
  - saving.md
  - papers.md
  - methods.md
  - validation.md
  - benchmarks.md
  - reference.md
  - architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            extensions: [.ci/own_defaults.py]
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            docstring_section_style: list
            heading_level: 3
            inherited_members: false
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            filters: ["!^_"]
