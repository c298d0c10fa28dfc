"""Hand the fields of settings.ini to setuptools; pyproject.toml lists them as dynamic."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import setup

parser = ConfigParser()
parser.read_string(Path(__file__).with_name("settings.ini").read_text(encoding="utf-8"))
settings = parser["DEFAULT"]

setup(
    description=settings["description"],
    keywords=settings["keywords"].split(),
    install_requires=settings["requirements"].split(),
    extras_require={
        key.removesuffix("_requirements"): value.split() for key, value in settings.items() if "_requirements" in key
    },
)
