"""Where in a Git repository a DVC project may lie."""

import pytest

from neurofold.cluster.checkout import check_out
from tests.cluster.lab import Lab


@pytest.mark.parametrize("project", [".", "studies/sleep"])
def test_the_files_of_a_project_are_listed_and_fetched(tmp_path, project):
    lab, folder = Lab(tmp_path, project, remote=tmp_path), f"{project}/data".removeprefix("./")
    lab.write({f"{folder}/a.edf": "A", f"{folder}/night/b.edf": "B"})
    lab.publish("data")
    with check_out(lab.url, "main") as checkout:
        assert set(checkout.listing(folder)) == {"a.edf", "night/b.edf"}
        assert f"{folder}/night/b.edf" in checkout.listing(".")
        assert checkout.is_file(f"{folder}/a.edf")
        checkout.download(f"{folder}/night/b.edf", tmp_path / "copy")
        assert list(checkout.root.parents[1].glob("site/repo/*/index")), "DVC's index is in our folder"
    assert (tmp_path / "copy").read_text() == "B"
