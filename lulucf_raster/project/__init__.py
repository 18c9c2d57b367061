"""Reading a project's files, and putting its land in the method's terms. Input is checked here, once."""
