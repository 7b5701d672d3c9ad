#include <atomic>

#include "annuli/simd/levels.hpp"
#include "arrays.hpp"

namespace annuli::bindings {
namespace {

std::atomic<const Kernels*> kernels_in_use{nullptr};

void use_kernels(const py::capsule& table) {
  const void* pointer = PyCapsule_GetPointer(table.ptr(), kernels_capsule);
  if (!pointer) throw py::error_already_set();
  kernels_in_use = static_cast<const Kernels*>(pointer);
}

}  // namespace

const Kernels& kernels() {
  const Kernels* table = kernels_in_use;
  if (!table) throw std::runtime_error("no kernels are loaded: import annuli.native first");
  return *table;
}

}  // namespace annuli::bindings

PYBIND11_MODULE(_core, module) {
  using namespace annuli::bindings;
  module.def("use_kernels", &use_kernels);
  module.def("simd_levels", &annuli::simd_levels);
  bind_inference(module);
  bind_curves(module);
  bind_growth(module);
  bind_specimens(module);
  bind_mode_progression(module);
  bind_cohorts(module);
  bind_seasonal(module);
  bind_mortality(module);
  bind_stock(module);
  bind_mixtures(module);
  bind_hierarchical(module);
}
