"""Why a bus has its price: the parts by limit and by outage, and the units that set it."""
