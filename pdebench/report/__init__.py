"""Tables, figures, the HTML page and comparisons of runs, all from records alone."""
