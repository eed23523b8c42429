"""Many random communities of one scenario, on equations and individuals alike."""
