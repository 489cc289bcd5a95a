"""Readers and writers of files. Nothing outside this package parses one."""
