"""The browser page. It gathers files and options and shows results, and holds no statistics of its own."""
