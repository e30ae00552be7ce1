title: The McCormick martingale optimal transport
author: The mcmot contributors
copyright: "2026"

only_build_toc_files: true
exclude_patterns: [".*", _build, README.md, benchmarks, data, dist, mcmot_lib, tests, tools, "**.ipynb_checkpoints"]

execute:
  # A cache would not notice a change to the library or to data/results.
  execute_notebooks: force
  timeout: 300
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

latex:
  use_jupyterbook_latex: false

sphinx:
  local_extensions:
    chapters: book/_ext
    citations: book/_ext
    docstrings: book/_ext
    downloads: book/_ext
    entries: book/_ext
    explorer: book/_ext
    old_addresses: book/_ext
  config:
    # Listed in full to leave out sphinx_thebe, whose script raises an error on every page.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - chapters
      - citations
      - docstrings
      - downloads
      - entries
      - explorer
      - old_addresses
    language: en
    default_role: literal
    add_module_names: false
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_attr_annotations: false
    napoleon_numpy_docstring: false
    # The types of attributes have no page here, and looking them up would need the network.
    nitpick_ignore_regex: [["py:class", '(pandas|numpy|datetime|collections|mcmot_lib)\..*']]
    toc_object_entries_show_parents: hide
    # Captions carry the paper's own numbers.
    numfig: false
    myst_heading_anchors: 3
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
    # The theme logs an error unless it is told a mode.
    html_context: {default_mode: auto}
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [drawers.js, formulas.js, search.js, tables.js]
    html_theme_options:
      extra_footer: An independent companion to the paper by Bayraktar, Han and Norgilas.
      home_page_in_toc: true
      search_bar_text: Search this book
      use_download_button: true
      # With the theme's default, the sidebar's button does nothing.
      navbar_persistent: []
