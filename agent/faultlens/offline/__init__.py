"""Work on files of history, with no broker or database."""
