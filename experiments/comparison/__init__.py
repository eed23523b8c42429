"""The cross-check: do individuals follow their equation, and if not, why?"""
