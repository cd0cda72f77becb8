"""Reading and writing files: encodings, compression, tables and atomic writing."""
