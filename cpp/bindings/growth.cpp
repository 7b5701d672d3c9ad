#include "arrays.hpp"

namespace annuli::bindings {
namespace {

struct Model {
  std::string curve;
  double setting, birth_date;
  SpreadSettings spread;
  double max_age;

  GrowthModel view() const { return {{curve, setting}, spread, birth_date, max_age}; }
};

Model make_model(const std::string& curve, double setting, double birth_date, int sd_model,
                 double young_age, double old_age, double max_age) {
  curve_parameter_count(curve);
  require(sd_model >= 0 && sd_model <= int(SdModel::log_age), "sd_model", "is unknown");
  require(std::isfinite(setting + birth_date + young_age + old_age), "settings", "must be finite");
  require(max_age > 0.0 && std::isfinite(max_age), "max_age", "must be positive and finite");
  return {curve, setting, birth_date, {SdModel(sd_model), young_age, old_age}, max_age};
}

// Columns of equal length, the last of them weights; dates may be absent.
struct Records {
  std::vector<std::vector<double>> columns;
  std::vector<double> dates;

  Records(const std::vector<Array>& arrays, const std::optional<Array>& known_dates) {
    require(!arrays.empty() && arrays[0].size() > 0, "records", "must not be empty");
    const std::size_t size = arrays[0].size();
    for (const Array& array : arrays)
      columns.push_back(owned(finite_view(array, "a column", size)));
    if (known_dates) dates = owned(finite_view(*known_dates, "dates", size));
  }
};

py::tuple ages_nll(const Model& model, const Records& fish, const Array& parameters, int threads) {
  require(fish.columns.size() == 3, "aged fish", "need age, length and weight");
  const Column values =
      finite_view(parameters, "parameters", curve_parameter_count(model.curve) + 2);
  DerivativeArrays out(values.size());
  without_gil(kernels().ages_nll, model.view(),
              AgeColumns{fish.columns[0], fish.columns[1], fish.dates, fish.columns[2]}, values,
              threads, out.view());
  return py::make_tuple(out.value, out.gradient, out.hessian);
}

py::tuple tags_nll(const Model& model, const Records& fish, const Array& parameters, int threads) {
  require(fish.columns.size() == 4, "tagged fish", "need two lengths, liberty and weight");
  const Column values =
      finite_view(parameters, "parameters", curve_parameter_count(model.curve) + 4);
  const std::size_t n = fish.columns[0].size();
  DerivativeArrays out(values.size());
  Array age = new_array(n), variance = new_array(n), drift = new_array(values.size(), n);
  without_gil(
      kernels().tags_nll, model.view(),
      TagColumns{fish.columns[0], fish.columns[1], fish.columns[2], fish.dates, fish.columns[3]},
      values, threads, out.view(), ReleaseAges{output(age), output(variance), output(drift)});
  return py::make_tuple(out.value, out.gradient, out.hessian, age, variance, drift);
}

}  // namespace

void bind_growth(py::module_& module) {
  py::class_<Model>(module, "GrowthModel").def(py::init(&make_model));
  py::class_<Records>(module, "Records")
      .def(py::init<const std::vector<Array>&, const std::optional<Array>&>());
  module.def("ages_nll", &ages_nll);
  module.def("tags_nll", &tags_nll);
}

}  // namespace annuli::bindings
