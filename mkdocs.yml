site_name: fastmwbm
site_description: Exact maximum weight bipartite matching, with a proof for every answer
site_dir: build/site
strict: true
use_directory_urls: false  # So that the site opens from disk.
docs_dir: build/pages  # docs/stage_pages.py fills it.

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # Web fonts would need the network.
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - def_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as in the repository.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            extensions: [docs/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            separate_signature: true
            show_signature_annotations: true
            signature_crossrefs: true
            show_bases: false
            show_attribute_values: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - Recipes: recipes/index.md
      - startup.md
  - Match:
      - solving.md
      - Runners-up and fairest: questions.md
      - large.md
      - Strings: strings.md
  - Allocate and transport:
      - capacities.md
      - rules.md
      - rota.md
      - controls.md
      - transport.md
  - Tables and sheets:
      - labels.md
      - forms.md
      - files.md
      - formats.md
  - Speed up existing code:
      - switching.md
      - networkx.md
      - performance.md
  - The paper:
      - decomposition.md
      - benchmarks.md
  - Look up:
      - reference.md
      - glossary.md
      - changelog.md
  - Work on fastmwbm:
      - engines.md
      - contributing.md
