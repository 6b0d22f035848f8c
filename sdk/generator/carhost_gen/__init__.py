"""Makes C++ and C from interface schemas and from plugin.toml. Python only, so it works when cross-compiling."""
