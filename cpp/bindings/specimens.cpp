// These models have few distinct rows or need few steps, so they have no SIMD kernels.
#include "annuli/likelihoods/specimens.hpp"

#include "arrays.hpp"

namespace annuli::bindings {
namespace {

// The weighted sum of `nll(x, y, parameters)` with its gradient and Hessian, and then each record's
// own gradient, by parameter and record.
template <int Count, class Nll>
void define_sum(py::module_& module, const char* name, Nll nll) {
  module.def(name, [nll](const Array& first, const Array& second, const Array& weights,
                         const Array& parameters, int /* threads */) {
    const Column x = finite_view(first, "x"), y = finite_view(second, "y", x.size()),
                 weight = finite_view(weights, "weights", x.size()),
                 values = finite_view(parameters, "parameters", Count);
    using Number = Dual<double, Count>;
    std::array<Number, Count> variables;
    for (int i = 0; i < Count; ++i) variables[i] = Number::variable(values[i], i);
    Array scores = new_array(Count, x.size());
    const Output each = output(scores);
    Number total(0.0);
    for (std::size_t row = 0; row < x.size(); ++row) {
      const Number own = nll(x[row], y[row], variables);
      total = total + own * weight[row];
      for (int i = 0; i < Count; ++i) each[i * x.size() + row] = own.gradient[i];
    }
    DerivativeArrays out(Count);
    const Output gradient = output(out.gradient), hessian = output(out.hessian);
    for (int i = 0; i < Count; ++i) {
      gradient[i] = total.gradient[i];
      for (int j = 0; j < Count; ++j) hessian[i * Count + j] = total.hessian[triangle_index(i, j)];
    }
    return py::make_tuple(total.value, out.gradient, out.hessian, scores);
  });
}

}  // namespace

void bind_specimens(py::module_& module) {
  define_sum<2>(module, "maturity_nll", [](double x, double mature, const auto& p) {
    return maturity_nll(x, mature, p[0], p[1]);
  });
  define_sum<3>(module, "weight_nll", [](double log_length, double log_weight, const auto& p) {
    return weight_nll(log_length, log_weight, log(p[0]), p[1], p[2]);
  });
  define_sum<1>(module, "catch_curve_nll", [](double years, double exact, const auto& p) {
    return catch_curve_nll(years, exact, p[0]);
  });
  define_sum<1>(module, "readings_nll", [](double squares, double contrasts, const auto& p) {
    return readings_nll(squares, contrasts, p[0]);
  });
}

}  // namespace annuli::bindings
