#include "annuli/likelihoods/length_key.hpp"
#include "arrays.hpp"

namespace annuli::bindings {
namespace {

// By bin and age. The edges are those between bins, so both end bins are open.
Array age_length_key(const Array& inner_edges, const Array& means, const Array& sds) {
  const Column edges = finite_view(inner_edges, "edges"), mean = finite_view(means, "mean"),
               sd = finite_view(sds, "sd", mean.size());
  const std::size_t bins = edges.size() + 1;
  std::vector<double> all_edges{0.0}, shares(bins);
  all_edges.insert(all_edges.end(), edges.begin(), edges.end());
  Array key = new_array(bins, mean.size());
  for (std::size_t a = 0; a < mean.size(); ++a) {
    require(sd[a] > 0.0, "sd", "must be positive");
    length_shares(all_edges, 0, int(edges.size()), mean[a], sd[a], shares.data());
    for (std::size_t bin = 0; bin < bins; ++bin)
      key.mutable_data()[bin * mean.size() + a] = shares[bin];
  }
  return key;
}

CatchModel catch_model(const Array& age, const Array& m, const Array& key, double step,
                       bool deviates, double delta, bool plus_group) {
  require(age.size() > 0 && key.ndim() == 2 && key.size() > 0, "catches", "need ages and bins");
  require(step > 0.0 && delta >= 0.0, "step and delta", "must not be negative");
  return {owned(finite_view(age, "age")),
          owned(finite_view(m, "m", age.size())),
          owned(finite_matrix(key, "key", key.shape(0), age.size())),
          step,
          deviates ? 1.0 : 0.0,
          delta,
          plus_group};
}

class Catches {
 public:
  Catches(const Array& age, const Array& m, const Array& key, double step, bool deviates,
          double delta, bool plus_group, const std::string& selectivity, const Array& weight,
          const Array& lowest_f, const Array& highest_f)
      : model_(catch_model(age, m, key, step, deviates, delta, plus_group)),
        layout_(model_, Selectivity(selectivity)),
        lowest_f_(owned(finite_view(lowest_f, "lowest_f"))),
        highest_f_(owned(finite_view(highest_f, "highest_f", lowest_f_.size()))),
        weight_(owned(finite_matrix(weight, "weight", key.shape(0), lowest_f_.size()))) {
    require(!lowest_f_.empty(), "catches", "need a year");
    require(!layout_.selection.by_length(), "the selectivity", "must be by age");
  }

  std::vector<std::string> names(bool shared) const {
    const auto& all = layout_.names();
    const auto split = all.begin() + layout_.latents();
    return shared ? std::vector(split, all.end()) : std::vector(all.begin(), split);
  }

  // The derivatives are in the first `count` parameters.
  py::dict nll(const Array& parameters, std::size_t count, const Array& start, Treatment treatment,
               bool search) const {
    const Column shared = finite_view(parameters, "parameters", layout_.count(Role::shared));
    require(count <= shared.size(), "count", "exceeds the parameters");
    const std::size_t years = lowest_f_.size(), rows = layout_.latents();
    Array latents = new_array(rows, years), slopes = new_array(rows, years),
          curvatures = new_array(1 + count, years), settled = new_array(years);
    for (Array* array : {&slopes, &curvatures, &settled}) std::ranges::fill(output(*array), 0.0);
    std::ranges::copy(finite_matrix(start, "start", rows, years), latents.mutable_data());
    DerivativeArrays out(count);
    without_gil(kernels().mortality_nll, model_, layout_,
                CatchColumns{weight_, lowest_f_, highest_f_}, shared, treatment, search, out.view(),
                BlockOutputs{output(latents), output(slopes), output(curvatures), output(settled)});
    return py::dict("value"_a = out.value, "gradient"_a = out.gradient, "hessian"_a = out.hessian,
                    "latents"_a = latents, "slopes"_a = slopes, "curvatures"_a = curvatures,
                    "settled"_a = settled);
  }

  // By age and year, up to a constant in each year.
  Array log_catches(const Array& parameters, const Array& latents) const {
    const Column shared = finite_view(parameters, "parameters", layout_.count(Role::shared));
    const std::size_t years = lowest_f_.size(), rows = layout_.latents();
    const Column latent = finite_matrix(latents, "latents", rows, years);
    Array result = new_array(model_.age.size(), years);
    std::vector<double> x(rows);
    x.insert(x.end(), shared.begin(), shared.end());
    for (std::size_t year = 0; year < years; ++year) {
      for (std::size_t i = 0; i < rows; ++i) x[i] = latent[i * years + year];
      const std::vector<double> found =
          CatchYear<Column>{model_, layout_, {}}.log_catches(x.data());
      for (std::size_t a = 0; a < found.size(); ++a)
        result.mutable_data()[a * years + year] = found[a];
    }
    return result;
  }

 private:
  CatchModel model_;
  CatchLayout<> layout_;
  std::vector<double> lowest_f_, highest_f_, weight_;
};

// The log of the selectivity at each age or length, and its derivatives by parameter and place.
py::tuple log_selectivities(const std::string& name, const Array& parameters, const Array& places) {
  using Number = Dual<double, Selectivity::most_of_any, 1>;
  const Selectivity selection(name);
  std::vector<Number> x;
  for (const double value : finite_view(parameters, "parameters", selection.parameters().size()))
    x.push_back(Number::variable(value, int(x.size())));
  std::vector<Number> found;
  for (const double place : finite_view(places, "places"))
    found.push_back(selection.log_at(place, x.data()));
  Array value = new_array(found.size()), slopes = new_array(x.size(), found.size());
  for (std::size_t a = 0; a < found.size(); ++a) {
    value.mutable_data()[a] = found[a].value;
    for (std::size_t i = 0; i < x.size(); ++i)
      slopes.mutable_data()[i * found.size() + a] = found[a].gradient[i];
  }
  return py::make_tuple(value, slopes);
}

}  // namespace

void bind_mortality(py::module_& module) {
  using A = const Array&;
  module.def("age_length_key", &age_length_key);
  module.def("log_selectivities", &log_selectivities);
  module.def("selectivity_parameters",
             [](const std::string& name) { return Selectivity(name).parameters(); });
  module.def("selects_by_length",
             [](const std::string& name) { return Selectivity(name).by_length(); });
  py::enum_<Treatment>(module, "Treatment")
      .value("profile", Treatment::profile)
      .value("laplace", Treatment::laplace)
      .value("rough_laplace", Treatment::rough_laplace)
      .value("joint", Treatment::joint);
  py::class_<Catches>(module, "Catches")
      .def(py::init<A, A, A, double, bool, double, bool, const std::string&, A, A, A>())
      .def_property_readonly("shared_names", [](const Catches& of) { return of.names(true); })
      .def_property_readonly("latent_names", [](const Catches& of) { return of.names(false); })
      .def("nll", &Catches::nll)
      .def("log_catches", &Catches::log_catches);
}

}  // namespace annuli::bindings
