"""Published claims, run as printed with equations and with individuals."""
