"""The compiled kernels and blocks, one module for each subject. Not a public interface."""
