#include <limits>

#include "annuli/likelihoods/mixture.hpp"
#include "arrays.hpp"

namespace annuli::bindings {
namespace {

// By bin and age. The edges are those between bins, so both end bins are open.
Array age_length_key(const Array& inner_edges, const Array& means, const Array& sds) {
  const Column edges = finite_view(inner_edges, "edges"), mean = finite_view(means, "mean"),
               sd = finite_view(sds, "sd", mean.size());
  const double open = std::numeric_limits<double>::infinity();
  Array key = new_array(edges.size() + 1, mean.size());
  double* out = key.mutable_data();
  for (std::size_t bin = 0; bin <= edges.size(); ++bin) {
    for (std::size_t a = 0; a < mean.size(); ++a) {
      require(sd[a] > 0.0, "sd", "must be positive");
      *out++ = bin_probability(bin ? edges[bin - 1] : -open, bin < edges.size() ? edges[bin] : open,
                               mean[a], sd[a]);
    }
  }
  return key;
}

class Catches {
 public:
  Catches(const Array& age, const Array& m, const Array& key, double step, double sigma_r,
          double delta, bool plus_group, const Array& weight, const Array& lowest_f,
          const Array& highest_f)
      : lowest_f_(owned(finite_view(lowest_f, "lowest_f"))),
        highest_f_(owned(finite_view(highest_f, "highest_f", lowest_f_.size()))) {
    require(age.size() > 0 && weight.ndim() == 2 && weight.size() > 0, "catches",
            "need ages, and weights by bin and year");
    require(step > 0.0 && sigma_r >= 0.0 && delta >= 0.0, "step, sigma_r and delta",
            "must not be negative");
    weight_ = owned(finite_matrix(weight, "weight", weight.shape(0), lowest_f_.size()));
    model_ = {owned(finite_view(age, "age")),
              owned(finite_view(m, "m", age.size())),
              owned(finite_matrix(key, "key", weight.shape(0), age.size())),
              step,
              sigma_r,
              delta,
              plus_group};
  }

  py::tuple nll(const Array& parameters, const Array& start, bool search) const {
    const Column values = finite_view(parameters, "parameters", 2);
    const std::size_t years = lowest_f_.size(), ages = model_.age.size();
    Array state = new_array(ages, years), shares = new_array(ages, years),
          f = new_array(CatchOutputs::f_rows, years);
    std::ranges::copy(finite_matrix(start, "start", ages, years), state.mutable_data());
    DerivativeArrays out(2);
    without_gil(kernels().mortality_nll, model_, CatchColumns{weight_, lowest_f_, highest_f_},
                values[0], values[1], search, out.view(),
                CatchOutputs{output(state), output(shares), output(f)});
    return py::make_tuple(out.value, out.gradient, out.hessian, state, shares, f);
  }

 private:
  CatchModel model_;
  std::vector<double> lowest_f_, highest_f_, weight_;
};

}  // namespace

void bind_mortality(py::module_& module) {
  using A = const Array&;
  module.def("age_length_key", &age_length_key);
  py::class_<Catches>(module, "Catches")
      .def(py::init<A, A, A, double, double, double, bool, A, A, A>())
      .def("nll", &Catches::nll);
}

}  // namespace annuli::bindings
