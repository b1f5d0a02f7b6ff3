"""Numba's compiler, less the work that kernels without reference counts do not need.

Numba optimises each function three times and makes machine code of it, even if it is only ever inlined. Here
a piece of a kernel is only translated, and the whole kernel is then optimised once. This rests on numba's
private names, so `jit` uses it only where `IS_USABLE`.
"""

from types import CodeType, SimpleNamespace
from typing import Any

import numba
from numba.core import codegen, compiler, typed_passes, untyped_passes

_REPLACED = "_optimize_functions", "_optimize_final_module", "_finalize_final_module", "_ensure_finalized"
# Earlier versions have another interface to LLVM's passes.
IS_USABLE = numba.version_info.short >= (0, 63) and all(
    hasattr(codegen.JITCodeLibrary, name) for name in _REPLACED
)


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _PieceLibrary(_KernelLibrary):
    """Code that is linked into kernels as it is. It has no machine code, and so no addresses."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        """The kernel's optimisation covers its pieces."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelCompiler(compiler.CompilerBase):
    """For a kernel that allocates nothing."""

    library_class: type = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        state: Any = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        # These passes fuse array expressions, which allocate, and inline nested functions.
        idle: set[type] = {typed_passes.NopythonRewrites}
        if not any(isinstance(constant, CodeType) for constant in state.func_id.code.co_consts):
            idle.add(untyped_passes.InlineClosureLikes)
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [step for step in pipeline.passes if step[0] not in idle]
        pipeline.finalize()
        return [pipeline]


class PieceCompiler(KernelCompiler):
    """For a piece that is inlined into kernels."""

    library_class = _PieceLibrary
