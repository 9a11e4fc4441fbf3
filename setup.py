import multiprocessing
import os
import runpy
import sys
from concurrent.futures import ProcessPoolExecutor
from glob import glob
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "mf_observer_ros"
IS_FOR_PIP = any(word.endswith("_wheel") for word in sys.argv[1:])
SOURCES = runpy.run_path(f"{PACKAGE}/compiled/sources.py")
DIGESTS = {SOURCES["module_name"](path): digest for path, digest in SOURCES["digests"]().items()}
# The C types are in the .pxd files, and the annotations are for mypy. Lists keep their bounds
# checks and divisions their test for zero, so that both ways of running raise the same errors.
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": True,
    "auto_pickle": False,
    "always_allow_keywords": True,
}


class BuildIfPossible(build_ext):
    """Compiles through Cython. If that fails, the package is installed to run interpreted."""

    def build_extensions(self):
        self.parallel = self.parallel or min(os.cpu_count() or 1, 4)
        try:
            # A process that is not forked would run this whole file again.
            with ProcessPoolExecutor(self.parallel, multiprocessing.get_context("fork")) as pool:
                self.translations = {x.name: self.translation(x, pool) for x in self.extensions}
                super().build_extensions()
        except Exception as error:
            self.warn(f"{PACKAGE} is not compiled, and will be slow: {error!r}")
            self.extensions = []

    def translation(self, extension, pool):
        """Start to translate a module to C, and return the future; None if its C is up to date."""
        import Cython
        from Cython.Compiler.Main import compile as translate

        path = Path(self.build_temp, f"{extension.name}.{Cython.__version__}.c")
        (source,), extension.sources = extension.sources, [str(path)]
        if not self.force and path.exists() and path.read_text().endswith(stamp(extension)):
            return None
        path.parent.mkdir(parents=True, exist_ok=True)
        # Times of files are compared to the second, which would keep a binary just built.
        Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
        options = {"output_file": str(path), "compiler_directives": DIRECTIVES}
        return pool.submit(translate, source, include_path=["."], **options)

    def build_extension(self, extension):
        """Compile a module as soon as it is translated, while others still are."""
        if translation := self.translations[extension.name]:
            if translation.result().num_errors:
                raise RuntimeError(f"Cython refused {extension.name}")
            with open(extension.sources[0], "a") as file:
                file.write(stamp(extension))
        super().build_extension(extension)


def stamp(extension):
    """The line of C that puts the digest of a module's sources into its binary."""
    return f'\nconst char mf_observer_sources[] = "{DIGESTS[extension.name]}";\n'


def extension(name):
    """A compiled module, without fused multiply-adds: they round unlike the interpreter."""
    flags = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
    # Cython confuses two arrays that one function assigns, if they differ only in an inner length.
    flags.append("-Werror=incompatible-pointer-types")
    return Extension(name, [name.replace(".", "/") + ".py"], extra_compile_args=flags)


setup(
    name=PACKAGE,
    version="0.1.0",
    description="State estimates with margins from irregularly stamped samples",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={"": ["py.typed", "*.pxd"]},
    # The Makefile sets this for pip, since it compiles by itself while pip installs.
    ext_modules=[] if os.environ.get("MF_OBSERVER_BUILT_APART") else list(map(extension, DIGESTS)),
    cmdclass={"build_ext": BuildIfPossible},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
        # `ros2 run` looks here, and pip does not put console scripts here.
        (f"lib/{PACKAGE}", glob("scripts/*")),
        # Under setup.cfg the console scripts go there too, and the command would leave the PATH.
        ("bin", [] if IS_FOR_PIP else ["scripts/mf-observer"]),
    ],
    install_requires=[
        "matplotlib>=3.5",
        "numpy>=1.21",
        "PyYAML>=5.4",
        "scipy>=1.8",
        "sympy>=1.9",
        "tqdm>=4.57",
    ],
    extras_require={
        "arm": ["pin>=3.0"],
        "bags": ["rosbags>=0.11.9"],
        "parquet": ["pyarrow>=14"],
        "test": ["hypothesis", "pytest", "pytest-xdist>=3.2"],
    },
    entry_points={
        "console_scripts": [
            f"mf-observer = {PACKAGE}.cli.main:main",
            f"observer_node = {PACKAGE}.ros.programs:observer_node",
            f"managed_observer_node = {PACKAGE}.ros.programs:managed_observer_node",
            f"plant_node = {PACKAGE}.ros.programs:plant_node",
        ]
    },
)
