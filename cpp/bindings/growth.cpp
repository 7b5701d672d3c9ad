#include "arrays.hpp"

namespace annuli::bindings {
namespace {

class Model {
 public:
  Model(const std::string& curve, const std::array<double, 2>& settings, double birth_date,
        int sd_model, double young_age, double old_age, double max_age)
      : curve_(curve) {
    curve_parameter_count(curve);
    require(sd_model >= 0 && sd_model <= int(SdModel::log_age), "sd_model", "is unknown");
    require(std::isfinite(settings[0] + settings[1] + birth_date + young_age + old_age), "settings",
            "must be finite");
    require(max_age > 0.0 && std::isfinite(max_age), "max_age", "must be positive and finite");
    model = {{curve_, settings}, {SdModel(sd_model), young_age, old_age}, birth_date, max_age};
  }
  Model(const Model&) = delete;

  void set_errors(bool random_ages, bool individual_linf, bool outliers, int t0_index,
                  const Array& nodes, const Array& log_weights) {
    require(t0_index < curve_parameter_count(curve_), "t0_index", "is out of range");
    nodes_ = owned(finite_view(nodes, "nodes"));
    log_weights_ = owned(finite_view(log_weights, "log_weights", nodes_.size()));
    model.random_ages = random_ages;
    model.individual_linf = individual_linf;
    model.outliers = outliers;
    model.t0_index = t0_index;
    model.quadrature = {nodes_, log_weights_};
  }

  void set_sampling(double ageing_sd, double ageing_cv, double shortest, double longest,
                    bool by_length, const Array& classes) {
    require(shortest < longest && ageing_sd >= 0.0 && ageing_cv >= 0.0,
            "size limits and ageing error", "must be in order and not negative");
    classes_ = owned(finite_view(classes, "classes"));
    model.sampling = {ageing_sd, ageing_cv, shortest, longest, by_length, classes_};
  }

  int curve_parameters() const { return curve_parameter_count(curve_); }

  GrowthModel model;

 private:
  std::string curve_;
  std::vector<double> nodes_, log_weights_, classes_;
};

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

  // Three measurements, the dates and the weights.
  template <class Columns>
  Columns as() const {
    require(columns.size() == 4, "these records", "need three columns and weights");
    return {columns[0], columns[1], columns[2], dates, columns[3]};
  }
};

// Returns the nll, its gradient and Hessian, and what FishOutputs holds; that is empty where it
// means nothing.
template <class Kernel, class Columns>
py::tuple fish_nll(Kernel kernel, const Model& of, const Columns& fish, bool tagged,
                   const Array& parameters, int threads) {
  const GrowthModel& model = of.model;
  require(!(tagged && model.individual_linf && !model.random_ages), "individual_linf",
          "needs random ages");
  const Column values =
      finite_view(parameters, "parameters", Slots(model, of.curve_parameters(), tagged).count);
  const std::size_t n = fish.weight.size(),
                    latent = tagged || model.sampling.has_latent_ages() ? n : 0;
  DerivativeArrays out(values.size());
  Array age = new_array(latent), variance = new_array(latent),
        outlier = new_array(model.outliers ? n : 0);
  Array drift = new_array(values.size(), tagged && !model.random_ages ? n : 0);
  without_gil(kernel, model, fish, values, threads, out.view(),
              FishOutputs{output(age), output(variance), output(drift), output(outlier)});
  return py::make_tuple(out.value, out.gradient, out.hessian, age, variance, drift, outlier);
}

py::tuple ages_nll(const Model& model, const Records& fish, const Array& parameters, int threads) {
  require(fish.columns.size() == 3, "aged fish", "need age, length and weight");
  return fish_nll(kernels().ages_nll, model,
                  AgeColumns{fish.columns[0], fish.columns[1], fish.dates, fish.columns[2]}, false,
                  parameters, threads);
}

py::tuple tags_nll(const Model& model, const Records& fish, const Array& parameters, int threads) {
  return fish_nll(kernels().tags_nll, model, fish.as<TagColumns>(), true, parameters, threads);
}

py::tuple modes_nll(const Model& model, const Records& modes, const Array& parameters,
                    int threads) {
  const Column values = finite_view(parameters, "parameters", model.curve_parameters() + 1);
  DerivativeArrays out(values.size());
  without_gil(kernels().modes_nll, model.model, modes.as<ModeColumns>(), values, threads,
              out.view());
  return py::make_tuple(out.value, out.gradient, out.hessian);
}

// A negative share of outliers leaves them out of the model.
py::tuple increments_nll(double a, double b, double range, const Records& fish,
                         const Array& parameters, int threads) {
  require(a < b && range > 0.0, "the reference lengths and the range",
          "must be in order and positive");
  const Column values = finite_view(parameters, "parameters", 8);
  DerivativeArrays out(values.size());
  Array expected = new_array(fish.columns[0].size()), outlier = new_array(expected.size());
  without_gil(kernels().increments_nll, IncrementSettings{a, b, range}, fish.as<TagColumns>(),
              values, threads, out.view(), output(expected), output(outlier));
  return py::make_tuple(out.value, out.gradient, out.hessian, expected, outlier);
}

}  // namespace

void bind_growth(py::module_& module) {
  py::class_<Model>(module, "GrowthModel")
      .def(py::init<const std::string&, const std::array<double, 2>&, double, int, double, double,
                    double>())
      .def("set_errors", &Model::set_errors)
      .def("set_sampling", &Model::set_sampling);
  py::class_<Records>(module, "Records")
      .def(py::init<const std::vector<Array>&, const std::optional<Array>&>());
  module.def("ages_nll", &ages_nll);
  module.def("tags_nll", &tags_nll);
  module.def("modes_nll", &modes_nll);
  module.def("increments_nll", &increments_nll);
}

}  // namespace annuli::bindings
