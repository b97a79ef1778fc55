"""Why a figure moved, what each source did to it, and how its method scored on earlier censuses."""
