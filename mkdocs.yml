# The manual as a site: `make site` builds it into site/. The same pages must read well on GitHub.
site_name: riskclear
site_description: Clear and settle electricity markets under risk
strict: true
use_directory_urls: false  # so that site/index.html opens from the disk, with no server
exclude_docs: |
  *.py
  __pycache__/

hooks: [docs/lists.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site fetches nothing from the network
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.top]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # Headings get the anchors that GitHub gives them.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - which-design.md
      - glossary.md
  - How to:
      - how-to/own-data.md
      - how-to/what-if.md
      - how-to/compare-designs.md
      - how-to/explain-a-price.md
      - how-to/export.md
      - how-to/clusters.md
  - Markets:
      - markets/security.md
      - markets/wind.md
      - markets/lookahead.md
      - markets/commitment.md
      - markets/chance.md
  - Concepts:
      - concepts/simulation.md
      - concepts/comparison.md
      - concepts/periods.md
      - concepts/pricing.md
      - concepts/reserves.md
      - concepts/devices.md
      - concepts/time-limits.md
      - concepts/audit.md
  - Reference:
      - reference/command.md
      - reference/config.md
      - reference/grids.md
      - reference/series.md
      - reference/cubes.md
      - reference/report.md
      - reference/python.md
  - Evidence and code:
      - year.md
      - papers.md
      - published.md
      - benchmarks.md
      - architecture.md
