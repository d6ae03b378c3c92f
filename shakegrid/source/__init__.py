"""The earthquake: its origin, magnitudes, rupture and distances."""
