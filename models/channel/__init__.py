"""What lies between two antennas: path loss, buildings, shadowing and fading."""
