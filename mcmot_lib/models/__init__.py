"""The paper's programs, one to a file. Models do no input or output."""
