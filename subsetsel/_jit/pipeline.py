"""numba's compiler, without the work that code of small helpers and wide tuples does not need."""

import collections
import functools
from typing import Any

from numba import types
from numba.core import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel.models import TupleModel
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.extending import register_model

# For closures, `with`, array expressions and the like. Of our code, only what allocates has any.
IDLE_PASSES = frozenset(
    {
        "DumpParforDiagnostics",
        "FindLiterallyCalls",
        "InlineClosureLikes",
        "InlineInlinables",
        "LiteralPropagationSubPipelinePass",
        "LiteralUnroll",
        "MakeFunctionToJitFunction",
        "NopythonRewrites",
        "RewriteDynamicRaises",
        "WithLifting",
    }
)


class _Whole(types.NamedTuple):
    """A named tuple as one argument. numba would pass every field of every array in it apart."""


@register_model(_Whole)
class _WholeModel(TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def as_whole(kind: Any) -> Any:
    return _Whole(kind.types, kind.instance_class) if type(kind) is types.NamedTuple else kind


def as_fields(kind: Any) -> Any:
    """Undo `as_whole`. A value of one type is a value of the other too."""
    return types.NamedTuple(kind.types, kind.instance_class) if type(kind) is _Whole else kind


class _Lower(Lower):
    """Keeps tuples and arrays off the stack, where LLVM would split each use into many loads."""

    def init(self) -> None:
        super().init()
        self._kept: dict[str, Any] = {}

    def storevar(self, value: Any, name: str, *args: Any, **options: Any) -> None:
        if name in self._constants:
            self._kept[name] = value
        else:
            super().storevar(value, name, *args, **options)

    def loadvar(self, name: str) -> Any:
        return self._kept[name] if name in self._kept else super().loadvar(name)

    def delvar(self, name: str) -> None:
        """Without reference counts there is nothing to release."""

    def _alloca_var(self, name: str, kind: Any) -> None:
        if name not in self._constants:
            super()._alloca_var(name, kind)

    @functools.cached_property
    def _constants(self) -> set[str]:
        """What the first block assigns for good is there on every path."""
        assigned = {
            label: [each.target.name for each in block.find_insts(ir.Assign)]
            for label, block in self.blocks.items()
        }
        counts = collections.Counter(name for names in assigned.values() for name in names)
        return {
            name
            for name in assigned[min(assigned)]
            if counts[name] == 1
            and isinstance(self.typeof(name), types.BaseNamedTuple | types.Array)
        }


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "subsetsel_lowering"
    lowering_class = _Lower


class _Compiler(Compiler):
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        if self.state.flags.nrt:
            return pipelines
        is_ours = self.state.func_id.modname.partition(".")[0] == __name__.partition(".")[0]
        for pipeline in pipelines:
            pipeline.passes = [
                (_Lowering if step is NativeLowering else step, text)
                for step, text in pipeline.passes
                if not (is_ours and step.__name__ in IDLE_PASSES)
            ]
        return pipelines


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Helper(_Library):
    """Neither optimises a helper nor makes machine code of it: each kernel links a copy."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperCompiler(_Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *args: Any) -> None:
        super().__init__(typing, target, _Helper(target.codegen(), "helper"), *args)
        self.state.flags.no_compile = True


class _Entry(_Library):
    def add_ir_module(self, module: Any) -> None:
        # The wrapper unpacks dozens of arrays, and is often longer than the kernel itself.
        if module.name == "wrapper":
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Optimise once. numba does so twice, in order to prune reference counts."""
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class KernelCompiler(_Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *args: Any) -> None:
        library = _Entry(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *args)
