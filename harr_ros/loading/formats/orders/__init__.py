"""The parts of reading a task file: tables, their headings, and the cells of each column."""
