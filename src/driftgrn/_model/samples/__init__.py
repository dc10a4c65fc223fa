"""Which samples a tool uses, and how they are prepared."""
