"""Widgets show what they are given and say what the user did. They compute nothing."""
