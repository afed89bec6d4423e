"""Reading data: files, DataFrames and dicts all become `Columns`."""
