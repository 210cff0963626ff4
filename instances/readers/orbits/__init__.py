"""Files of orbits. `any_file` tells the formats apart."""
