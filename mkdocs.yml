site_name: preictal
site_description: A real-time seizure-prediction monitor for EEG research
copyright: A research tool, not a medical device. BSD 3-Clause, the preictal contributors.
site_dir: build/site
use_directory_urls: false  # so that the site also opens from a folder
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
extra_css: [images/site.css]

nav:
  - index.md
  - first-night.md
  - Monitoring:
      - live/monitoring.md
      - live/unattended.md
      - live/dashboard.md
      - live/devices.md
      - live/events.md
      - live/outputs.md
  - Data:
      - data/recordings.md
      - data/labels.md
      - data/review.md
  - Analysis:
      - analysis/models.md
      - analysis/evaluation.md
      - analysis/detection.md
      - analysis/forecast.md
  - Python:
      - python/library.md
      - python/own-steps.md
      - python/scikit-learn.md
  - Methods:
      - methods/features.md
      - methods/classifiers.md
      - methods/methods.md
      - methods/studies.md
  - Reference:
      - configuration.md
      - reference/settings.md
      - reference/commands.md
      - reference/api.md
      - performance.md
      - architecture.md
      - glossary.md
