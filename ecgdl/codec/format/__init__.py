"""What is frozen: the parts of an .ecgz file, as docs/ecgz.md specifies them. A change here needs a new version."""
