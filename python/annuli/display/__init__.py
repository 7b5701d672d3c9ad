"""How results are printed, drawn and written as a page. Knows nothing of any one analysis."""
