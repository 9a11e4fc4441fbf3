"""One typed settings schema for the node, the command line and the library."""
