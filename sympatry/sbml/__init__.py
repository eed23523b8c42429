"""SBML files, read into typed models and written from any scenario that SBML can hold."""
