"""Compiled loops. They know no model by name: models reach them as plug-ins and a layout."""
