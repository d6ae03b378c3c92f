"""The one place that wires source, site, models, records and estimators together."""
