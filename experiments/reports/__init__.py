"""A results folder's page, with the figures and tables on it."""
