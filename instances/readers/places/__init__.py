"""Files of targets and stations. `any_file` tells the formats apart, and `columns` gives them meaning."""
