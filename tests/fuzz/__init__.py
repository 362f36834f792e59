"""The fuzz targets' seeds, and the quick property test."""
