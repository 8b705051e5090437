"""Takes one real robot along its granted cells, and tells what it has certainly done."""
