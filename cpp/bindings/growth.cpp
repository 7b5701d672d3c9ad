#include "arrays.hpp"

namespace annuli::bindings {
namespace {

class Model {
 public:
  Model(const std::string& curve, const std::array<double, 2>& settings, double birth_date,
        int sd_model, double young_age, double old_age, double max_age)
      : curve_(curve) {
    curve_parameter_count(curve);
    require(sd_model >= 0 && sd_model <= int(SdModel::lognormal), "sd_model", "is unknown");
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
  std::vector<double> dates, later_length, later_liberty;

  Records(const std::vector<Array>& arrays, const std::optional<Array>& known_dates) {
    require(!arrays.empty() && arrays[0].size() > 0, "records", "must not be empty");
    const std::size_t size = arrays[0].size();
    for (const Array& array : arrays)
      columns.push_back(owned(finite_view(array, "a column", size)));
    if (known_dates) dates = owned(finite_view(*known_dates, "dates", size));
  }

  // A row for each further recapture of tagged fish; see TagColumns.
  void set_later(const Array& lengths, const Array& liberties) {
    require(lengths.ndim() == 2, "later lengths", "must have two dimensions");
    const std::size_t rows = lengths.shape(0), size = columns[0].size();
    later_length = owned(finite_matrix(lengths, "later lengths", rows, size));
    later_liberty = owned(finite_matrix(liberties, "later times", rows, size));
  }

  AgeColumns aged() const {
    require(columns.size() == 3, "aged fish", "need age, length and weight");
    return {columns[0], columns[1], dates, columns[2]};
  }

  TagColumns tagged(const GrowthModel& model) const {
    require(!model.individual_linf || (model.random_ages && later_length.empty()),
            "individual_linf", "needs random ages, and one recapture a fish");
    TagColumns tags = as<TagColumns>();
    tags.later_length = later_length, tags.later_liberty = later_liberty;
    return tags;
  }

  // Three measurements, the dates and the weights.
  template <class Columns>
  Columns as() const {
    require(columns.size() == 4, "these records", "need three columns and weights");
    return {columns[0], columns[1], columns[2], dates, columns[3]};
  }
};

// The arrays behind FishOutputs. Each is empty where it means nothing.
struct FishArrays {
  Array age, variance, drift, outlier;

  FishArrays(const GrowthModel& model, std::size_t fish, bool tagged, std::size_t parameters)
      : age(new_array(tagged || model.sampling.has_latent_ages() ? fish : 0)),
        variance(new_array(age.size())),
        drift(new_array(parameters, tagged && !model.random_ages ? fish : 0)),
        outlier(new_array(model.outliers ? fish : 0)) {}
  FishOutputs view() { return {output(age), output(variance), output(drift), output(outlier)}; }
};

// Returns the nll, its gradient and Hessian, the FishArrays, and if wanted each record's own nll
// over its derivatives.
template <class Kernel, class Columns>
py::tuple fish_nll(Kernel kernel, const Model& of, const Columns& fish, bool tagged,
                   const Array& parameters, int threads, bool singly) {
  const Column values =
      finite_view(parameters, "parameters", Slots(of.model, of.curve_parameters(), tagged).count);
  DerivativeArrays out(values.size());
  FishArrays each(of.model, fish.weight.size(), tagged, values.size());
  Array scores = new_array(1 + values.size(), singly ? fish.weight.size() : 0);
  Derivatives derivatives = out.view();
  derivatives.each = output(scores);
  without_gil(kernel, of.model, fish, values, threads, derivatives, each.view());
  return py::make_tuple(out.value, out.gradient, out.hessian, each.age, each.variance, each.drift,
                        each.outlier, scores);
}

py::tuple ages_nll(const Model& model, const Records& fish, const Array& parameters, int threads,
                   bool singly) {
  return fish_nll(kernels().ages_nll, model, fish.aged(), false, parameters, threads, singly);
}

py::tuple tags_nll(const Model& model, const Records& fish, const Array& parameters, int threads,
                   bool singly) {
  return fish_nll(kernels().tags_nll, model, fish.tagged(model.model), true, parameters, threads,
                  singly);
}

// The rows of each group, one group after another.
using Grouped = std::optional<std::pair<const Records*, Array>>;

std::vector<double> group_starts(const Grouped& fish, std::size_t groups) {
  if (!fish) return {};
  require(fish->first, "grouped fish", "need records");
  const std::vector<double> starts = owned(finite_view(fish->second, "starts", groups + 1));
  require(starts.front() == 0 && starts.back() == double(fish->first->columns[0].size()) &&
              std::ranges::is_sorted(starts),
          "starts", "must rise from 0 to the number of rows");
  return starts;
}

// Returns the nll, its gradient and Hessian, and what GroupOutputs holds. Without `describe`, that
// is only the modes.
py::tuple varying_growth_nll(const Model& of, const std::vector<std::pair<int, bool>>& varying,
                             const Grouped& ages, const Grouped& tags, const Array& parameters,
                             const Array& start, double step, int threads, bool describe) {
  const GrowthModel& model = of.model;
  const int curve = of.curve_parameters(), n = int(varying.size());
  std::vector<Effect> effects;
  for (const auto& [parameter, logged] : varying) {
    require(parameter < curve && parameter > (effects.empty() ? -1 : effects.back().parameter),
            "the varying parameters", "must be the curve's, in its order");
    effects.push_back({parameter, logged});
  }
  require(n > 0 && start.ndim() == 2 && (ages || tags), "varying growth",
          "needs effects, a start and fish");
  require(!model.individual_linf && (!tags || model.random_ages), "varying growth",
          "needs random release ages, and no individual_linf");
  require(step >= 0.0 && step <= 2.0, "step", "must be between 0 and 2");
  const std::size_t groups = start.shape(1), described = describe ? groups : 0;
  const std::vector<double> age_starts = group_starts(ages, groups),
                            tag_starts = group_starts(tags, groups);
  const GroupedFish fish{effects,
                         ages ? ages->first->aged() : AgeColumns{},
                         tags ? tags->first->tagged(model) : TagColumns{},
                         age_starts,
                         tag_starts,
                         step};
  const auto further = [&](bool tagged) { return Slots(model, curve, tagged).count - curve; };
  const Column values = finite_view(
      parameters, "parameters",
      curve + (ages ? further(false) : 0) + (tags ? further(true) : 0) + triangle_size(n));
  DerivativeArrays out(values.size());
  Array mode = new_array(n, groups), effect = new_array(n, described),
        covariance = new_array(n, n, described), drift = new_array(n, values.size(), described);
  std::ranges::copy(finite_matrix(start, "the start", n, groups), mode.mutable_data());
  FishArrays aged(model, describe * fish.ages.weight.size(), false, 0),
      tagged(model, describe * fish.tags.weight.size(), true, 0);
  without_gil(kernels().varying_growth_nll, model, fish, values, threads, out.view(),
              GroupOutputs{output(mode), output(effect), output(covariance), output(drift),
                           aged.view(), tagged.view()});
  const auto listed = [](const FishArrays& a) {
    return py::make_tuple(a.age, a.variance, a.drift, a.outlier);
  };
  return py::make_tuple(out.value, out.gradient, out.hessian, mode, effect, covariance, drift,
                        listed(aged), listed(tagged));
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
      .def(py::init<const std::vector<Array>&, const std::optional<Array>&>())
      .def("set_later", &Records::set_later);
  module.def("ages_nll", &ages_nll, "model"_a, "fish"_a, "parameters"_a, "threads"_a,
             "singly"_a = false);
  module.def("tags_nll", &tags_nll, "model"_a, "fish"_a, "parameters"_a, "threads"_a,
             "singly"_a = false);
  module.def("varying_growth_nll", &varying_growth_nll);
  module.def("modes_nll", &modes_nll);
  module.def("increments_nll", &increments_nll);
}

}  // namespace annuli::bindings
