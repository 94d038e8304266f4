"""The base classes and the views: all that a plugin needs."""
