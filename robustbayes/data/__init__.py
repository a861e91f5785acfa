"""Reading and writing files, cleaning columns, and the bundled data sets."""
