#include <array>
#include <limits>

#include "arrays.hpp"

namespace annuli::bindings {
namespace {

class Posterior {
  static constexpr int widest_lanes = 16;
  using Pair = std::array<double, 2>;
  using Family = std::tuple<int, double, double>;

 public:
  // Each region is an array of (mean, variance, present) by age by stratum.
  Posterior(const std::vector<Array>& regions, Pair mu_linf, Pair mu_k,
            const std::array<Family, 3>& sds) {
    require(!regions.empty(), "regions", "must not be empty");
    data_.reserve(regions.size());
    for (const Array& region : regions) {
      require(region.ndim() == 3 && region.shape(0) == 3 && region.size() > 0 &&
                  region.shape(1) <= RegionModes::most_ages,
              "a region", "has the wrong shape");
      all_finite({region.data(), std::size_t(region.size())}, "a region");
      const int ages = int(region.shape(1)), strata = int(region.shape(2));
      require(
          std::all_of(region.data(2), region.data(2) + strata, [](double x) { return x == 1.0; }),
          "a stratum", "must have its first mode");
      // Absent strata fill each row up to whole lanes, which load many times faster than a remnant.
      const int filled = (strata + widest_lanes - 1) / widest_lanes * widest_lanes,
                part = ages * filled;
      std::vector<double>& kept = data_.emplace_back(3 * part, 0.0);
      for (int row = 0; row < 3 * ages; ++row)
        std::copy_n(region.data() + row * strata, strata, kept.begin() + row * filled);
      const Column all = kept;
      regions_.push_back({ages, filled, all.first(part), all.subspan(part, part), all.last(part)});
    }
    const auto prior = [&](int i) {
      const auto [family, first, second] = sds[i];
      return SdPrior{SdPriorFamily(family), first, second};
    };
    model_ = {regions_, {mu_linf[0], mu_linf[1]}, {mu_k[0], mu_k[1]}, prior(0), prior(1), prior(2)};
  }
  Posterior(const Posterior&) = delete;

  std::size_t size() const { return regions_.size() == 1 ? 2 : 2 * regions_.size() + 2; }

  // The signature that walnutpie calls, without Python.
  static int log_density(std::size_t size, const double* position, double* gradient, double* value,
                         void* self) noexcept {
    *value = -kernels().hierarchical_nll(static_cast<Posterior*>(self)->model_, {position, size},
                                         {gradient, size});
    double total = *value;
    for (std::size_t i = 0; i < size; ++i) total += gradient[i] = -gradient[i];
    if (!std::isfinite(total)) {
      *value = -std::numeric_limits<double>::infinity();
      std::fill_n(gradient, size, 0.0);
    }
    return 0;
  }

  py::tuple nll(const Array& position) const {
    Array gradient = new_array(size());
    const double value = without_gil(kernels().hierarchical_nll, model_,
                                     finite_view(position, "position", size()), output(gradient));
    return py::make_tuple(value, gradient);
  }

  Array quadratics(std::size_t region, const Array& ks, const Array& log_sigmas,
                   bool derivatives) const {
    require(region < regions_.size(), "region", "is out of range");
    const Column k = finite_view(ks, "k"),
                 log_sigma = finite_view(log_sigmas, "log_sigma", k.size());
    const std::size_t each = derivatives ? 18 : 3;
    Array result = new_array(k.size(), 3, each / 3);
    const Output out = output(result);
    without_gil([&] {
      for (std::size_t i = 0; i < k.size(); ++i)
        kernels().region_quadratic(regions_[region], k[i], log_sigma[i],
                                   out.subspan(i * each, each));
    });
    return result;
  }

 private:
  std::vector<std::vector<double>> data_;
  std::vector<RegionModes> regions_;
  Hierarchy model_;
};

// The nll and its two derivatives, each in the shape of `values`.
Array prior_with_derivatives(PriorFamily family, double first, double second, const Array& values) {
  std::vector<py::ssize_t> shape{3};
  shape.insert(shape.end(), values.shape(), values.shape() + values.ndim());
  Array result(shape);
  const py::ssize_t count = values.size();
  for (py::ssize_t i = 0; i < count; ++i) {
    const auto x = Dual<double, 1>::variable(values.data()[i], 0);
    const auto nll = prior_nll(family, first, second, x, log(x));
    double* out = result.mutable_data() + i;
    out[0] = nll.value, out[count] = nll.gradient[0], out[2 * count] = nll.hessian[0];
  }
  return result;
}

}  // namespace

void bind_hierarchical(py::module_& module) {
  py::enum_<PriorFamily>(module, "PriorFamily")
      .value("gamma_precision", PriorFamily::gamma_precision)
      .value("half_normal", PriorFamily::half_normal)
      .value("half_cauchy", PriorFamily::half_cauchy)
      .value("lognormal", PriorFamily::lognormal)
      .value("exponential", PriorFamily::exponential)
      .value("normal", PriorFamily::normal);
  module.def("prior_nll", &prior_with_derivatives);
  py::class_<Posterior>(module, "Posterior")
      .def(py::init<const std::vector<Array>&, std::array<double, 2>, std::array<double, 2>,
                    const std::array<std::tuple<int, double, double>, 3>&>())
      .def("nll", &Posterior::nll)
      .def("quadratics", &Posterior::quadratics)
      .def("addresses", [](Posterior& self) {
        return py::make_tuple(reinterpret_cast<std::uintptr_t>(&Posterior::log_density),
                              reinterpret_cast<std::uintptr_t>(&self));
      });
}

}  // namespace annuli::bindings
