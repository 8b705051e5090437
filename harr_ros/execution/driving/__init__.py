"""Takes one real robot along its cleared cells, and tells what it has certainly done."""
