"""The live view: Mesa agents beside their equation, in a browser or a notebook."""
