"""Finding users' code by name, file or entry point."""
