"""Code that only the first release's import paths need. The shim reaches it, and nothing else imports it."""
