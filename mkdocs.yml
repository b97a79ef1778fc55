site_name: postcensal
site_description: Yearly estimates for states, counties and other areas, from a census, registers and surveys
site_dir: build/manual
use_directory_urls: false
hooks: [docs/site_hooks.py]
watch: [README.md, CONTRIBUTING.md]
exclude_docs: |
  *.py
  __pycache__/

# The site requests nothing from elsewhere, so it has no web fonts and no repo_url.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.indexes, search.highlight, toc.follow]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }
extra_css: [site.css]

plugins: [search]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as the repository's pages have.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Start:
      - tutorial.md
      - guides/us-state.md
      - limits.md
      - upgrading.md
  - Make estimates:
      - guides/totals.md
      - guides/ages.md
      - guides/race.md
      - guides/cities.md
      - guides/housing.md
      - guides/overlays.md
      - guides/projections.md
      - guides/surveys.md
      - guides/notebook.md
  - Review and publish:
      - guides/comparison.md
      - guides/review.md
      - guides/local-review.md
      - guides/public-site.md
      - guides/unattended.md
      - guides/next-census.md
      - guides/r-and-excel.md
  - Methods:
      - methods/index.md
      - methods/auto.md
      - methods/account.md
      - methods/controls.md
      - methods/registers.md
      - methods/learning.md
      - methods/ages.md
      - methods/projections.md
      - methods/spree.md
      - methods/surveys.md
      - methods/intervals.md
  - Accuracy and speed:
      - accuracy/scoreboard.md
      - accuracy/auto.md
      - accuracy/us-counties.md
      - accuracy/ages.md
      - accuracy/projections.md
      - accuracy/spree.md
      - accuracy/surveys.md
      - accuracy/offices.md
      - speed.md
  - Reference:
      - commands.md
      - study-file.md
      - reference.md
      - inputs.md
      - findings.md
      - outputs.md
      - report.md
  - Python library:
      - Overview: library.md
      - library/studies.md
      - library/own-methods.md
      - library/registers.md
      - library/ages.md
      - library/tables.md
      - library/surveys.md
      - library/controls.md
  - Extend it:
      - own-methods.md
      - architecture.md
      - contributing.md
