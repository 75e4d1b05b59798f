"""Indoor positioning for software-defined radio, from passive backscatter tags."""
