"""Ways to the true solution that owe nothing to the program. Each bounds its own error."""
