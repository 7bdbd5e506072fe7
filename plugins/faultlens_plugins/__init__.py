"""The built-in plugins. They register through entry points and use only `faultlens.plugin`."""
