"""How reported numbers change what people believe and do."""
