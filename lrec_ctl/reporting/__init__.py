"""HTML, CSV and plots, for whatever reports."""
