"""Plans side by side: by method, by crews, by scenario."""

from pages.parts.compare import comparisons, kept
from pages.parts.shell.frame import open_page, open_tab
from pages.parts.widgets.text import stopping_on_error

work = open_page("Compare", "What another method, one more crew or another scenario would change.")
sections = {
    "Methods": comparisons.show_methods,
    "One more crew": comparisons.show_crews,
    "Kept scenarios": kept.show_kept,
    "The thesis's four scenarios": comparisons.show_thesis,
}
label, tab = open_tab(list(sections), "compare-tab")
with tab, stopping_on_error():
    sections[label](work)
