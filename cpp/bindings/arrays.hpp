// NumPy arrays as checked columns, and the kernels in use.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "interrupts.hpp"
#include "kernels.hpp"

namespace annuli::bindings {

namespace py = pybind11;
using namespace py::literals;
using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

const Kernels& kernels();
int curve_parameter_count(const std::string& name);

inline void require(bool condition, const char* what, const char* rule) {
  if (!condition) throw py::value_error(std::string(what) + " " + rule);
}

inline Column view(const Array& array, const char* what) {
  require(array.ndim() == 1, what, "must have one dimension");
  return {array.data(), std::size_t(array.size())};
}

inline Column all_finite(Column column, const char* what) {
  require(std::all_of(column.begin(), column.end(), [](double x) { return std::isfinite(x); }),
          what, "must be finite");
  return column;
}

inline Column finite_view(const Array& array, const char* what) {
  return all_finite(view(array, what), what);
}

inline Column finite_matrix(const Array& array, const char* what, std::size_t rows,
                            std::size_t columns) {
  require(array.ndim() == 2 && std::size_t(array.shape(0)) == rows &&
              std::size_t(array.shape(1)) == columns,
          what, "has the wrong shape");
  return all_finite({array.data(), rows * columns}, what);
}

inline Column finite_view(const Array& array, const char* what, std::size_t size) {
  const Column column = finite_view(array, what);
  require(column.size() == size, what, "has the wrong length");
  return column;
}

// A copy, so that nobody can change the data while the GIL is released.
inline std::vector<double> owned(Column column) { return {column.begin(), column.end()}; }

inline Output output(Array& array) { return {array.mutable_data(), std::size_t(array.size())}; }

template <class... Extents>
Array new_array(Extents... extents) {
  return Array(std::vector<py::ssize_t>{py::ssize_t(extents)...});
}

// The arrays behind `Derivatives`.
struct DerivativeArrays {
  double value = 0.0;
  Array gradient, hessian;
  Interrupts interrupts;

  explicit DerivativeArrays(std::size_t size)
      : gradient(new_array(size)), hessian(new_array(size, size)) {}
  Derivatives view() { return {&value, output(gradient), output(hessian), std::ref(interrupts)}; }
};

template <class Function, class... Arguments>
auto without_gil(Function function, Arguments&&... arguments) {
  py::gil_scoped_release released;
  return function(std::forward<Arguments>(arguments)...);
}

void bind_inference(py::module_& module);
void bind_curves(py::module_& module);
void bind_mortality(py::module_& module);
void bind_stock(py::module_& module);
void bind_cohorts(py::module_& module);
void bind_seasonal(py::module_& module);
void bind_mode_progression(py::module_& module);
void bind_specimens(py::module_& module);
void bind_growth(py::module_& module);
void bind_mixtures(py::module_& module);
void bind_hierarchical(py::module_& module);

}  // namespace annuli::bindings
