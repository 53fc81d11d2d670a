"""The ground: its shapes, and the friction under each foot."""
