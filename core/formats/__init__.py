"""Users' files: JSON, the literature's text, tables and plants."""
