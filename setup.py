from glob import glob

from setuptools import find_packages, setup

PACKAGE = "mf_observer_ros"

setup(
    name=PACKAGE,
    version="0.1.0",
    description="State estimates with certified margins from irregularly stamped samples",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
        # `ros2 run` looks here, and pip does not put console scripts here.
        (f"lib/{PACKAGE}", glob("scripts/*")),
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
        "test": ["hypothesis", "pytest"],
    },
    entry_points={
        "console_scripts": [
            f"mf-observer = {PACKAGE}.cli.main:main",
            f"observer_node = {PACKAGE}.ros.programs:observer_node",
            f"plant_node = {PACKAGE}.ros.programs:plant_node",
        ]
    },
)
