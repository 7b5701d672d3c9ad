#include "annuli/solve/parallel.hpp"
#include "bins.hpp"

namespace annuli::bindings {
namespace {

void check_mixture(const Bins* bins, int sd_model, double min_sd) {
  require(bins && bins->upper.back() > 0.0, "bins", "must reach above zero");
  require(sd_model >= 0 && sd_model <= 2, "sd_model", "is unknown");
  require(min_sd > 0.0 && std::isfinite(min_sd), "min_sd", "must be positive and finite");
}

py::tuple search_mixtures(const std::vector<const Bins*>& strata, const Array& min_sds,
                          int sd_model, int most_components, int random_starts, std::uint64_t seed,
                          int threads) {
  const Column min_sd = finite_view(min_sds, "min_sd", strata.size());
  for (std::size_t i = 0; i < strata.size(); ++i) check_mixture(strata[i], sd_model, min_sd[i]);
  require(most_components >= 1 && most_components <= 100 && random_starts >= 0, "components",
          "must be from 1 to 100");
  const std::size_t sizes = most_components, entries = 2 * sizes * (sizes + 1);
  Array nll = new_array(strata.size(), sizes),
        components = new_array(strata.size(), entries / 4, 4);
  const Output nll_out = output(nll), components_out = output(components);
  Interrupts interrupts;
  const MixtureOptions options{sd_model, most_components, random_starts, seed,
                               std::ref(interrupts)};
  without_gil([&] {
    parallel_for(strata.size(), threads, [&](std::size_t i) {
      kernels().search_mixtures(strata[i]->columns(), min_sd[i], options,
                                nll_out.subspan(i * sizes, sizes),
                                components_out.subspan(i * entries, entries));
    });
  });
  return py::make_tuple(nll, components);
}

py::tuple mixture_nll(const Bins& bins, const Array& parameters) {
  const Column values = finite_view(parameters, "parameters");
  require(!values.empty() && values.size() % 3 == 0, "parameters", "must come in threes");
  DerivativeArrays out(values.size());
  without_gil(kernels().mixture_nll, bins.columns(), values, out.view());
  return py::make_tuple(out.value, out.gradient, out.hessian);
}

}  // namespace

void bind_mixtures(py::module_& module) {
  py::class_<Bins>(module, "Bins").def(py::init<const Array&, const Array&, const Array&>());
  module.def("search_mixtures", &search_mixtures);
  module.def("mixture_nll", &mixture_nll);
}

}  // namespace annuli::bindings
