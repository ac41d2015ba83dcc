"""Jupyter's own tests of a kernel."""

import jupyter_kernel_test


class Conformance(jupyter_kernel_test.KernelTests):
    kernel_name = "trustlab"
    language_name = "rhai"
    file_extension = ".rhai"
    code_hello_world = 'print("hello, world")'
    code_stderr = 'debug("oops")'
    code_generate_error = "1 +* 2"
    code_inspect_sample = "minimize"
    completion_samples = [
        {"text": "minimi", "matches": {"minimize"}},
        {"text": "let a = 1;\n:exp", "matches": {"export"}},
    ]
    complete_code_samples = ["1", "def f(x) = x^2", ":help", "for k in 0..2 {\n}"]
    incomplete_code_samples = ["minimize(f,", "def f(x) = x +", "`text", ":vars\nif true {"]
    code_execute_result = [
        {"code": "1/2", "result": "0.5"},
        {"code": "def g(x) = x^2", "mime": "text/plain", "result": "g(x) = x^2"},
    ]
    code_display_data = [
        {"code": 'show(grad("x^2"));', "mime": "text/latex"},
        {"code": 'show(plot("x^2", [-1, 1]));', "mime": "image/svg+xml"},
        {"code": 'show(table(["a"], [[1]]));', "mime": "text/html"},
        {"code": 'note("**a**");', "mime": "text/markdown"},
    ]
    supported_history_operations = ("tail", "range")
