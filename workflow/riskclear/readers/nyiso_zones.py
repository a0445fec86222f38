"""NYISO's load zones, in the order of their letters A to K."""

ZONES = ("WEST", "GENESE", "CENTRL", "NORTH", "MHK VL", "CAPITL", "HUD VL", "MILLWD", "DUNWOD", "N.Y.C.", "LONGIL")
ZONE_ALIASES = dict(zip("ABCDEFGHIJK", ZONES, strict=True)) | {"NYC": "N.Y.C."}
