"""Shows a live system or a bag: topics for RViz, and a view in the browser."""
