"""Tables, words, plots and reports for the parts of a results section."""
