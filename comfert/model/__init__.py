"""The Comfert reproductive process: parameters, keyed draws, the kernel and indicators."""
