"""From drawn lines to a network. Roads and pipes share these steps."""
