"""Compiling a function for its callers alone.

Numba gives every function a Python wrapper, optimises it and emits its machine code, and then does
the last two again within each caller. Here a callee stops at LLVM's intermediate form, which saves
about a third of the time of a first start.
"""

from typing import Any

import numba
from numba.core import codegen, compiler, registry


class _LinkedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _CalleeCompiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), "callee")
        self.state.flags.no_compile = True


class _Callee(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # Numba would compile it again for each constant that it is called with.
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    def add_overload(self, result: Any) -> None:
        # It has no entry point, and callers need only a key by which to find its code.
        result = result._replace(entry_point=object())
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result


class Dispatcher(registry.CPUDispatcher):  # type: ignore[misc]
    """Python calls it as any other. Compiled code calls a twin that is linked into the caller."""

    _callee: _Callee | None = None

    @property
    def _numba_type_(self) -> Any:
        if self._callee is None:
            options = {**self.targetoptions, "no_cpython_wrapper": True}
            self._callee = _Callee(self.py_func, {}, options, _CalleeCompiler)
        return numba.types.Dispatcher(self._callee)
