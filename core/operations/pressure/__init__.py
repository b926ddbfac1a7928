"""Planning by pressure: a quick solver proposes schedules, and EPANET judges them."""
