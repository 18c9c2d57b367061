"""Tables, text and TOML in and out. Loose input is made regular here, once."""
