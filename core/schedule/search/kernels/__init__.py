"""The compiled inner loops. They work in arrays that their callers own, and allocate nothing."""
