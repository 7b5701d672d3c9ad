#include "annuli/curves/registry.hpp"
#include "arrays.hpp"

namespace annuli::bindings {

int curve_parameter_count(const std::string& name) {
  int count = 0;
  for_each_curve([&](auto entry) {
    if (entry.name == name) count = entry.parameter_count;
  });
  require(count > 0, name.c_str(), "is not a curve");
  return count;
}

namespace {

py::tuple lengths_at(const std::string& name, const std::array<double, 2>& settings,
                     double birth_date, const Array& parameters, const Array& ages,
                     const std::optional<Array>& dates, int order) {
  const int count = curve_parameter_count(name);
  const Column age = view(ages, "ages");
  const Dates when{dates ? finite_view(*dates, "dates", age.size()) : Column{}, birth_date};
  Array lengths = new_array(age.size());
  Array gradient = new_array(order > 0 ? 1 + count : 0, age.size());
  Array hessian = new_array(order > 1 ? 1 + count : 0, 1 + count, age.size());
  without_gil(kernels().curve_lengths, CurveChoice{name, settings},
              parameters.ndim() == 2 && !age.empty()
                  ? finite_matrix(parameters, "parameters", count, age.size())
                  : finite_view(parameters, "parameters", count),
              age, when, output(lengths), output(gradient), output(hessian));
  return py::make_tuple(lengths, gradient, hessian);
}

Array ages_at(const std::string& name, const std::array<double, 2>& settings, double birth_date,
              const Array& parameters, const Array& lengths) {
  const Column length = view(lengths, "lengths");
  Array ages = new_array(length.size());
  without_gil(kernels().curve_ages, CurveChoice{name, settings},
              finite_view(parameters, "parameters", curve_parameter_count(name)), length,
              birth_date, output(ages));
  return ages;
}

// Equal columns, or none.
template <std::size_t Count>
std::array<Column, Count> columns_of(const std::vector<Array>& arrays, const char* what) {
  require(arrays.empty() || arrays.size() == Count, what, "have the wrong number of columns");
  std::array<Column, Count> columns;
  for (std::size_t i = 0; i < arrays.size(); ++i)
    columns[i] = finite_view(arrays[i], what, arrays[0].size());
  return columns;
}

std::array<double, 4> sketch(const std::vector<Array>& ages, const std::vector<Array>& tags,
                             double origin, bool origin_is_t0, std::optional<double> linf,
                             double least_linf, double slowest, double fastest) {
  const auto [age, length, age_weight] = columns_of<3>(ages, "ages");
  const auto [release, recapture, liberty, tag_weight] = columns_of<4>(tags, "tags");
  require(!age.empty() || !release.empty(), "ages or tags", "must hold fish");
  require(slowest > 0.0 && slowest <= fastest && std::isfinite(fastest), "the limits of k",
          "must be positive and in order");
  return without_gil(kernels().sketch, AgeColumns{age, length, {}, age_weight},
                     TagColumns{release, recapture, liberty, {}, tag_weight},
                     SketchLimits{origin, origin_is_t0, linf, least_linf, slowest, fastest});
}

}  // namespace

void bind_curves(py::module_& module) {
  module.def("lengths_at", &lengths_at);
  module.def("ages_at", &ages_at);
  module.def("sketch", &sketch);
}

}  // namespace annuli::bindings
