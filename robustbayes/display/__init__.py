"""Records in; text, tables, figures and pages out."""
