"""What is kept: model files, the local SQLite database, and its copy in Postgres."""
