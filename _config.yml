title: Late Counts
author: The Late Counts contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", ".*/**", "**/.*", "_build", "chapters/*.py", "README.md", analysis, benchmarks, data, tests, tools]

# The site is made from the committed notebooks. `make rerun` is what executes them.
execute:
  execute_notebooks: "off"

bibtex_bibfiles: [book/references.bib]

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath, smartquotes]

html:
  home_page_in_navbar: true

launch_buttons:
  colab_url: ""
  binderhub_url: ""

sphinx:
  extra_extensions: [sphinx-mathjax-offline, sphinx.ext.autodoc]
  local_extensions:
    directives: book/_ext
  config:
    bibtex_reference_style: author_year
    html_static_path: [book/_static]
    html_css_files: [book.css]
    autodoc_member_order: bysource
    autodoc_typehints: none
    default_role: literal
    language: en
