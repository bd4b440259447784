"""The files of a GIS: GeoJSON, GeoPackage and shapefiles. A reader returns `Features`."""
