"""The pure middle: rows in, scores and alerts out. No clock, socket, file or database."""
