"""Sphinx's settings for the book."""

project = "pmlib"
author = "the pmlib contributors"
extensions = ["myst_nb", "sphinx-mathjax-offline"]

nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["dollarmath", "amsmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3

html_theme = "sphinx_book_theme"
html_title = "pmlib"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_copy_source = False
html_show_copyright = False
# The figures have white backgrounds, so the book has no dark mode.
html_context = {"default_mode": "light"}
html_theme_options = {
    "home_page_in_toc": True,
    "use_download_button": False,
    "article_header_end": [],
    "navbar_persistent": [],
    "footer_content_items": [],
}
