"""Methods as data: what one holds, how it is read, and the built-in ones."""
