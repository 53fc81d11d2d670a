"""The stages of a step. Each is handed the parts of the filter that it reads or changes, and no others."""
