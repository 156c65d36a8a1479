"""Where a robot may drive and park: the floor, its doors and passages, and the parking spots."""
