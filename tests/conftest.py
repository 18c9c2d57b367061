import gc
import logging
import os
import pickle
import shutil
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import lulucf_raster as lr
from lulucf_raster.memory import reuse_freed_memory

SAMPLE = Path(__file__).parent.parent / "sample_rasters"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# As the command does. NumPy must not be loaded yet.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
reuse_freed_memory()
gc.set_threshold(200_000)


def pytest_collection_finish():
    gc.freeze()  # the libraries' objects, which every sweep would visit


@pytest.fixture(scope="session", autouse=True)
def _built_in_methods_are_parsed_once():
    """That is a third of a small Tier 1 run. Each run gets a copy of its own, and still records the method's files."""
    from lulucf_raster.files.text import recorded, recording
    from lulucf_raster.methods.load import BUILT_IN, load_method

    @cache
    def parsed(path):
        with recording() as files:
            return pickle.dumps(load_method(path)), list(files)

    def load(path):
        if not path.is_relative_to(BUILT_IN):
            return load_method(path)
        method, files = parsed(path)
        for file in files:
            recorded(Path(file))
        return pickle.loads(method)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lulucf_raster.project.method.load_method", load)
        yield


@pytest.fixture(autouse=True)
def _default_logging():
    """The command line installs its own handler, which must not outlive a test."""
    yield
    log = logging.getLogger("lulucf_raster")
    log.handlers, log.propagate = [], True
    log.setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    return shutil.copytree(SAMPLE, tmp_path_factory.mktemp("sample") / "project") / "project.toml"


@pytest.fixture(scope="session")
def sample_run(sample):
    return lr.run(sample, sample.parent.parent / "run", maps=[2011], pool_maps=True, kyoto_maps=True, draws=10, seed=1)


@pytest.fixture(scope="session")
def national(tmp_path_factory):
    """The national case by the history-table route, through the commitment period."""
    from lulucf_raster.examples import DATA, national

    folder = tmp_path_factory.mktemp("national")
    national.write_histories(folder)
    text = (DATA / "nl-national" / "from_histories.toml").read_text()
    (folder / "project.toml").write_text(text.replace("[1990, 2011]", "[1990, 2012]"))
    return lr.run(folder / "project.toml", folder / "run")
