"""From SINR to bits: modulation and coding schemes, transport blocks and error curves."""
