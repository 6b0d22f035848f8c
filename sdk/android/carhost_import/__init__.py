"""Turns an Android car's configuration into a manifest."""
