"""Online: samples in, estimates and their health out."""

from mf_observer_ros.compiled.loading import choose_binaries_or_sources

choose_binaries_or_sources()
