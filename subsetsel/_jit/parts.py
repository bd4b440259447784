"""Sparing LLVM the work on code that never runs, or only once per call.

numba makes machine code of every function. A helper's own never runs, because each kernel links a
copy. Helpers are still optimised one by one: without that, some hot loops are slower.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Helper(JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *args: Any) -> None:
        super().__init__(typing, target, _Helper(target.codegen(), "helper"), *args)
        self.state.flags.no_compile = True


class _Entry(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        # The wrapper unpacks dozens of arrays, and is often longer than the kernel itself.
        if module.name == "wrapper":
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)


class KernelCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *args: Any) -> None:
        library = _Entry(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *args)
