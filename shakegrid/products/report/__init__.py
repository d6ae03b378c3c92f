"""The one-file HTML report, and the summary that a result shows in a notebook."""
