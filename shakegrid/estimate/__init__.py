"""From model predictions and records to an estimate: arrays in, arrays out."""
