"""The documents from which the app shows a result. They are written once, beside its files."""

from retrofit.web.views.documents import read_view, write_views

__all__ = ["read_view", "write_views"]
