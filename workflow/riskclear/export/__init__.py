"""A cube as tidy tables in CSV, Excel or Parquet files."""

FORMATS = ("csv", "xlsx", "parquet")
