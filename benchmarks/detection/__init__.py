"""How well faults are found and named on three public plants, beside four baselines."""
