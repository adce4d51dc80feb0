"""The workspace, and access to disks and S3."""
