#include "annuli/curves/seasonal_von_bertalanffy.hpp"
#include "annuli/likelihoods/expected_cohort.hpp"
#include "annuli/solve/parallel.hpp"
#include "arrays.hpp"

namespace annuli::bindings {
namespace {

using Indices = py::array_t<std::ptrdiff_t, py::array::c_style | py::array::forcecast>;

// Each row of `tasks` has a sample, a covariance and a number of cohorts. `means` and `starts` are
// by task, kind and cohort; `covariances` by their number, kind, and two cohorts.
py::tuple fit_cohort_tasks(const Array& edges, const Array& counts, const Array& worths,
                           const Indices& tasks, const Array& means, const Array& covariances,
                           const Array& starts, double tolerance, bool with_precision,
                           int threads) {
  const Column edge = view(edges, "edges"), worth = finite_view(worths, "worth");
  require(edge.size() > 1 && std::ranges::is_sorted(edge), "edges", "must rise");
  const std::size_t bins = edge.size() - 1;
  const Column count = finite_matrix(counts, "counts", worth.size(), bins);
  require(means.ndim() == 3 && means.shape(1) == 3 && starts.size() == means.size() &&
              tasks.ndim() == 2 && tasks.shape(0) == means.shape(0) && tasks.shape(1) == 3,
          "the tasks", "have the wrong shape");
  const std::size_t size = means.shape(0), stride = means.shape(2), latents = 3 * stride;
  const std::span<const std::ptrdiff_t> task(tasks.data(), 3 * size);
  for (std::size_t i = 0; i < task.size(); i += 3) {
    require(std::size_t(task[i]) < worth.size() && task[i + 2] > 0 &&
                std::size_t(task[i + 2]) <= stride &&
                std::size_t(task[i + 1]) < covariances.size() / (latents * stride),
            "a task", "needs a sample, a covariance and cohorts");
  }
  const std::size_t entries = with_precision ? latents : 0;
  Array summary = new_array(size, 4), latent = new_array(size, 3, stride),
        pull = new_array(size, 3, stride), shares = new_array(size, stride),
        precision = new_array(size, entries, entries);
  std::copy_n(starts.data(), starts.size(), latent.mutable_data());
  const CohortOutputs all{output(summary), output(latent), output(pull), output(shares),
                          output(precision)};
  const Column mean(means.data(), means.size()), covariance(covariances.data(), covariances.size());
  const auto row = [](auto whole, std::size_t i, std::size_t length) {
    return whole.subspan(i * length, length);
  };
  constexpr std::size_t tasks_worth_a_thread = 8;
  Interrupts interrupts;
  without_gil([&] {
    parallel_for(
        size, std::min<int>(threads, int(size / tasks_worth_a_thread)), [&](std::size_t i) {
          interrupts();
          const auto own = row(task, i, 3);
          kernels().fit_cohorts(
              {edge, row(count, own[0], bins), worth[own[0]], int(own[2]), row(mean, i, latents),
               row(covariance, own[1], latents * stride), tolerance},
              {row(all.summary, i, 4), row(all.latent, i, latents), row(all.pull, i, latents),
               row(all.shares, i, stride), row(all.precision, i, entries * entries)});
        });
  });
  return py::make_tuple(summary, latent, pull, shares, precision);
}

// The means, log sds and log weights by sample, kind and cohort, and their derivatives.
// `parameters` holds the seasonal curve's, sd_intercept, sd_slope, l50, lto95 and z / k; and then,
// where large fish leave, the length at which half have left and the further length at which 95%
// have.
py::tuple expected_cohorts(const Array& parameters, const Array& ages, const Array& times,
                           double spacing, bool has_older, bool by_length) {
  constexpr std::size_t most = 12;
  using Number = Dual<double, most, 1>;
  const Column value = view(parameters, "parameters"), time = finite_view(times, "times");
  require(value.size() == most || value.size() == most - 2, "parameters", "has the wrong length");
  require(ages.ndim() == 2, "ages", "must be by sample and cohort");
  const std::size_t cohorts = ages.shape(1), count = value.size();
  const Column age = finite_matrix(ages, "ages", time.size(), cohorts);
  const auto variable = [&](int i) { return Number::variable(value[i], i); };
  const SeasonalVonBertalanffy<Number> curve{variable(0), variable(1), variable(2), variable(3),
                                             variable(4)};
  const Number z = variable(9) * curve.k;
  Array expected = new_array(time.size(), 3, cohorts),
        slopes = new_array(time.size(), 3 * cohorts, count);
  const Output means = output(expected), gradients = output(slopes);
  for (std::size_t s = 0; s < time.size(); ++s) {
    for (std::size_t j = 0; j < cohorts; ++j) {
      const double own_age = age[s * cohorts + j];
      const Number mean = curve(Number(own_age), Number(time[s] - std::floor(time[s])));
      ExpectedCohort<Number> cohort{
          mean, square(variable(5) + variable(6) * if_below(mean, 0.0, Number(0.0), mean)),
          -own_age * z};
      if (has_older && j + 1 == cohorts)
        cohort.add_older(curve.linf, exp(-spacing * z), exp(-spacing * curve.k));
      cohort.keep(variable(7), variable(8), 1.0, by_length);
      if (count == most) cohort.keep(variable(10), variable(11), -1.0, true);
      std::size_t i = 3 * cohorts * s + j;
      for (const Number& part : {cohort.mean, 0.5 * log(cohort.variance), cohort.log_weight}) {
        means[i] = part.value;
        std::copy_n(part.gradient.begin(), count, &gradients[i * count]);
        i += cohorts;
      }
    }
  }
  return py::make_tuple(expected, slopes);
}

}  // namespace

void bind_cohorts(py::module_& module) {
  module.def("fit_cohorts", &fit_cohort_tasks);
  module.def("expected_cohorts", &expected_cohorts);
}

}  // namespace annuli::bindings
