"""The names inside numba that this package leans on, though numba does not promise them."""

import operator
import pkgutil
from collections.abc import Callable
from typing import Any

import numba

NAMES = {
    "numba.core.cgutils": "raw_memmove",
    "numba.core.codegen": (
        "JITCodeLibrary._finalize_final_module JITCodeLibrary.add_ir_module "
        "JITCodeLibrary.enable_object_caching JITCodeLibrary.has_dynamic_globals "
        "JITCodeLibrary._optimize_functions JITCodeLibrary._optimize_final_module "
        "JITCPUCodegen._module_pass_manager JITCPUCodegen.magic_tuple"
    ),
    "numba.core.compiler": (
        "Compiler.define_pipelines CompileResult._rebuild CompileResult._reduce Flags.no_compile "
        "Flags.nrt"
    ),
    "numba.core.compiler_lock": (
        "global_compiler_lock.acquire global_compiler_lock.release global_compiler_lock.is_locked"
    ),
    "numba.core.compiler_machinery": "register_pass",
    "numba.core.config": "BOUNDSCHECK CACHE_DIR OPT",
    "numba.core.cpu": (
        "CPUContext.add_linking_libs CPUContext.call_internal CPUContext.codegen "
        "CPUContext.make_array CPUContext.refresh CPUTargetOptions._nrt "
        "CPUTargetOptions.no_cfunc_wrapper CPUTargetOptions.no_cpython_wrapper"
    ),
    "numba.core.datamodel.models": "TupleModel.as_argument TupleModel.from_argument",
    "numba.core.ir": "Assign Block.find_insts",
    "numba.core.lowering": "Lower._alloca_var Lower.delvar Lower.init Lower.loadvar Lower.storevar",
    "numba.core.registry": "CPUDispatcher.compile cpu_target.target_context",
    "numba.core.serialize": "dumps",
    "numba.core.typed_passes": "NativeLowering.lowering_class",
    "numba.core.typing.templates": (
        "AbstractTemplate AttributeTemplate Signature.as_method "
        "builtin_registry.globals infer_global"
    ),
    "numba.extending": "infer_getattr intrinsic lower_builtin register_model",
    "numba.misc.appdirs": "AppDirs.user_cache_dir",
    "numba.core.types": "BaseNamedTuple BoundFunction Function NamedTuple VarArg",
}
OF_A_DISPATCHER = "_cache.load_overload _cache.save_overload _compiler.compile typeof_pyval"


def _lacking(title: str, find: Callable[[str], Any], names: str) -> list[str]:
    lacking = []
    for name in names.split():
        try:
            operator.attrgetter(name)(find(title))
        except (ImportError, AttributeError):
            lacking.append(f"{title}.{name}")
    return lacking


def _missing() -> list[str]:
    missing = [
        name
        for module, names in NAMES.items()
        for name in _lacking(module, pkgutil.resolve_name, names)
    ]
    if missing or numba.config.DISABLE_JIT:
        return missing
    return _lacking("Dispatcher", lambda _: numba.njit(lambda: None), OF_A_DISPATCHER)


MISSING = _missing()
