"""From images and recordings to `Patterns`."""
