"""Users' files: sites, gain maps, load traces and lists."""
