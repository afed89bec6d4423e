"""Results on their way out: an HTML report, tables, and saved results."""
