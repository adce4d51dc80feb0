"""A lab's data repository: Git for the pointers, and a DVC remote on the stack's S3."""

import os
import subprocess
import uuid
from contextlib import chdir

from dvc.repo import Repo


class Lab:
    def __init__(self, folder, project=".", remote="s3://neurofold/dvc"):
        self.root, self.url = folder / "lab", str(folder / "lab.git")
        self.project = self.root / project
        self.project.mkdir(parents=True)
        self.git("init", "--bare", "--initial-branch=main", self.url)
        self.git("init", "--initial-branch=main")
        (self.project / ".dvc").mkdir()
        (self.project / ".dvc/.gitignore").write_text("/config.local\n/tmp\n/cache\n")
        (self.project / ".dvc/config").write_text(
            "[core]\nanalytics = false\ncheck_update = false\nremote = storage\n"
            f"['remote \"storage\"']\nurl = {remote}/{uuid.uuid4().hex}\n"
        )
        private = f"[core]\nsite_cache_dir = {folder / 'site'}\n"
        if str(remote).startswith("s3://"):  # The pipelines' key, which this process has, cannot push.
            private += (
                f"['remote \"storage\"']\naccess_key_id = {os.environ['PEOPLE_ACCESS_KEY']}\n"
                f"secret_access_key = {os.environ['PEOPLE_SECRET_KEY']}\n"
            )
        (self.project / ".dvc/config.local").write_text(private)

    def git(self, *arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
        command = ["git", *identity, *arguments]
        return subprocess.run(
            command, cwd=self.root, check=True, capture_output=True, text=True
        ).stdout.strip()

    def write(self, files):
        for name, text in files.items():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            (self.root / name).write_text(text)

    def publish(self, *tracked, push_data=True):
        """`dvc add`, `dvc push`, `git commit` and `git push`. Returns the commit."""
        if tracked:
            with chdir(self.project), Repo() as repo:
                repo.add(list(tracked))
                if push_data:
                    repo.push()
        self.git("add", "--all")
        self.git("commit", "--message=data")
        self.git("push", "--tags", self.url, "main")
        return self.git("rev-parse", "HEAD")
