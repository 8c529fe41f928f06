"""Panes, and the views made of them."""
