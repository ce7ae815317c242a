"""Who serves whom, once the open sites are fixed: a configuration."""
