"""If a library renames a private part, that costs speed or a warning, and never the result."""

import importlib.util
import math
import subprocess
import sys

import pytest

from .conftest import run_python


@pytest.mark.slow
def test_without_numbas_private_parts():
    code = """
import numba.core.caching, numba.core.codegen
numba.njit(lambda: 0)()  # Numba itself still imports the old names
del numba.core.caching.FunctionCache, numba.core.codegen.CPUCodegen.magic_tuple
import sre_plugins as sre
print(round(sre.stabilizer_renyi_entropy([0.5, 0.5, 0.5, 0.5j]), 6))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1.192645\n"


@pytest.mark.slow
def test_without_jaxs_private_parts():
    output = run_python("""
        import warnings, jax, tensorcircuit as tc
        from jax.interpreters import mlir, partial_eval
        from sre_plugins import tensorcircuit as st
        del mlir.emit_python_callback, partial_eval.custom_partial_eval_rules
        K, callback = tc.set_backend("jax"), st.SRECallback()
        state = lambda angle: K.stack([K.cos(angle), K.sin(angle)])
        angles = K.convert_to_tensor([0.1, np.pi / 8])
        print(f"{K.jit(K.vmap(lambda a: st.stabilizer_renyi_entropy(state(a))))(angles)[1]:.3f}")
        print(f"{K.grad(lambda a: st.stabilizer_renyi_entropy(state(a)))(angles[0]):.3f}")
        with warnings.catch_warnings(record=True) as caught:
            K.jit(lambda a: callback(state(a)))(angles[1])
        print(f"{callback.trace[0]:.3f}", "version of JAX" in str(caught[0].message))
    """)
    slope = (
        math.sin(0.8) / (1 - math.sin(0.4) ** 2 / 4) / math.log(2)
    )  # of -log2(1 - sin(4 a)^2 / 4)
    assert output.split() == ["0.415", f"{slope:.3f}", "0.415", "True"]


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="needs torch")
def test_without_torchs_private_parts():
    output = run_python("""
        import warnings, torch, tensorcircuit as tc
        from sre_plugins import tensorcircuit as st
        tc.set_backend("pytorch")
        callback, state = st.SRECallback(), torch.as_tensor(ref.T_STATE)
        callback(state)
        del torch._C._current_graph_task_id, torch._C._functorch.get_interpreter_stack
        with warnings.catch_warnings(record=True) as caught:
            print(f"{callback(state):.3f}", "version of torch" in str(caught[0].message))
    """)
    assert output.split() == ["0.415", "True"]
