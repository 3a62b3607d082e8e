"""What numba does with a function's LLVM code, changed so that a kernel is optimised only once.

Left to itself, numba optimises each routine in full and makes machine code of it. It then pastes the routine into
its caller and does both again, at every level of calls. Only the machine code of the kernel at the top is ever run.

The libraries here override private methods of numba's. Should numba stop calling one, compiling just takes longer.
"""

from collections.abc import Callable

import llvmlite.binding as llvm
from numba.core import codegen, compiler


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A library is numba's holder for the code of one function, and of all that it calls."""

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        """Tidy the function's own code. That is cheap, and leaves much less to be copied into each caller."""
        module.data_layout = self.codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()  # It turns variables in memory into values.
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()  # It drops needless counting of references.
        passes.run(module, self._pass_builder())

    def _pass_builder(self) -> llvm.PassBuilder:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = True
        tuning.slp_vectorization = False
        # The inner loops work on whole vectors. Unrolling them lengthens the code, and was measured to gain nothing.
        tuning.loop_unrolling = False
        return llvm.create_pass_builder(self.codegen._tm, tuning)


class _RoutineLibrary(_Library):
    """It keeps its code for callers to paste in, and makes no machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # This keeps a copy for the callers.
        # Numba still needs the module's variables, so only its functions are dropped.
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = llvm.Linkage.available_externally
        passes = llvm.create_new_module_pass_manager()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(self._final_module, self._pass_builder())
        super()._finalize_final_module()


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        # Once LLVM knows that nothing outside calls the routines, it may drop the arguments that they do not use.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        builder = self._pass_builder()
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class RoutineCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., object]) -> compiler.CompileResult:
        self.state.library = _RoutineLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., object]) -> compiler.CompileResult:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
