"""Sizes past which input is refused. Each is well above real use; docs/reference.md lists them."""

MAX_ORDER = 8
MAX_TAPS = 20_000
MAX_BUFFERED_STEPS = 200_000
MAX_JOINTS = 100
MAX_INPUTS = 100
MAX_KERNEL_TERMS = 30
MAX_EXPRESSION_LENGTH = 4000
MAX_EXPRESSION_DEPTH = 60
MAX_EXPONENT = 32
MAX_COMPANION_SIZE = 200_000
MAX_ALGEBRA_SECONDS = 15
MAX_SETTINGS_BYTES = 4_000_000
MAX_YAML_NODES = 50_000
MAX_YAML_DEPTH = 30
MAX_URDF_BYTES = 20_000_000
MAX_LOG_GAP_SECONDS = 7 * 86_400
MAX_SIMULATED_STEPS = 20_000_000
# Nothing is refused for this: a joint over so many turns from zero is a wheel, or is in degrees.
MAX_TURNS = 4
