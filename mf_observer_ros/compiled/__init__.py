"""What lets one Python source run both compiled and interpreted.

A module is compiled if a `.pxd` file with its C types lies beside it. Those of this package never
are: each is the interpreter's counterpart of the C declarations in its `.pxd` file.
"""
