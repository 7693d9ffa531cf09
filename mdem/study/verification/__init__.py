"""The bundled cases against their reference values."""
