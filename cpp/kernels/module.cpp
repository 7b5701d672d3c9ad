// Offers one SIMD level's kernels to Python as a capsule. Each level is a library of its own, so
// that the linker cannot hand an AVX copy of a shared inline function to the baseline.
#include <Python.h>

#include "kernels.hpp"

#define ANNULI_JOIN(a, b) a##b
#define ANNULI_INIT(name) ANNULI_JOIN(PyInit_, name)
#define ANNULI_QUOTE(name) #name
#define ANNULI_TEXT(name) ANNULI_QUOTE(name)
#define ANNULI_ADDRESS(name) &annuli::name,

PyMODINIT_FUNC ANNULI_INIT(ANNULI_MODULE)() {
  static annuli::Kernels table{ANNULI_KERNELS(ANNULI_ADDRESS)};
  static PyModuleDef definition{PyModuleDef_HEAD_INIT,
                                ANNULI_TEXT(ANNULI_MODULE),
                                nullptr,
                                -1,
                                nullptr,
                                nullptr,
                                nullptr,
                                nullptr,
                                nullptr};
  PyObject* module = PyModule_Create(&definition);
  PyObject* capsule = PyCapsule_New(&table, annuli::kernels_capsule, nullptr);
  if (module && PyModule_AddObjectRef(module, "table", capsule) < 0) Py_CLEAR(module);
  Py_XDECREF(capsule);
  return module;
}
