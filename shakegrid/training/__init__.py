"""Training and scoring ground-motion models on flatfiles."""
