"""What the user describes: frozen, validated, and free of numerics."""
