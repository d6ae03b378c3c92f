"""Published ground-motion models: one file, and one coefficient table, per paper."""
