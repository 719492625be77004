"""What bench/run measures and prints. Each part is a module with one `report` function."""
