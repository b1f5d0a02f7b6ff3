"""The release number. Stored runs are reused only under the same one."""

VERSION = "0.4.0"
