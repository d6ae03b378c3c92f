"""Ground-motion models: the interface, the registry, and the published and learned models."""
