"""From messages and files to tables of readings."""
