"""DuckDB: drafting a database, reading one, and running the SQL files."""
