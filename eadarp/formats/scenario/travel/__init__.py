"""Travel times and distances: routers' tables, and where in them each site lies."""
