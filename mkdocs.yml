site_name: interdep
site_description: How the channels of an EEG or ECoG recording depend on each other
strict: true
exclude_docs: "*.py"
hooks: [docs/site/hooks.py]  # adds the home page, the reference and the navigation

theme:
  name: material
  font: false  # the fonts would come from another host
  features: [content.code.copy, navigation.footer, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [site/style.css]
extra:
  generator: false
  polyfills: [iframe-worker.js]  # ours, in place of the one that the offline plugin would download

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub does
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [build/reference]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
