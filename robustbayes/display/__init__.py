"""Text, tables, plots, the report and the widget."""
