"""What a result shows and stores: text, figures, the HTML page and the run folder."""
