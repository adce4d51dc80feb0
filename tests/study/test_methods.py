import subprocess
import sys

from neurofold.study.methods import BUILT_IN
from neurofold.study.spec import Choice


def test_the_table_names_each_methods_own_module():
    for kind in Choice.__subclasses__():
        ours = {name: method for name, method in kind.known().items() if method.is_built_in()}
        homes = {name: method.__module__.removeprefix("neurofold.") for name, method in ours.items()}
        assert homes == BUILT_IN[kind.__name__]
        assert all(callable(method.model_construct().resolve()) for method in ours.values())


def test_reading_any_study_imports_none_of_the_largest_libraries():
    program = """
import sys
import neurofold
assert not {"numpy", "pydantic"} & set(sys.modules)
from neurofold.study.load import load_study
load_study("mrs")
assert "neurofold.models.options.spectra" not in sys.modules
from neurofold.study.reference import reference
reference()
slow = "torch ray mlflow great_expectations mne"
assert not set(slow.split()) & set(sys.modules), set(slow.split()) & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
