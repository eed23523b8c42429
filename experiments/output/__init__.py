"""How results leave the program: folders, pages, figures and progress bars."""
