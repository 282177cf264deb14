"""Pictures of trials, and a window for them."""
