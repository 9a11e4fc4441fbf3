from hypothesis import settings

from mf_observer_ros.ros.loopback import stay_on_loopback
from mf_observer_ros.threads import limit_blas_threads

limit_blas_threads()
stay_on_loopback()
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
