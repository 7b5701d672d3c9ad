#include "annuli/solve/parallel.hpp"
#include "arrays.hpp"

namespace annuli::bindings {
namespace {

// `parts` holds the members of a StockProblem and of its design by name, as flat arrays.
StockProblem stock_problem(const py::dict& parts) {
  const auto numbers = [&](const char* name) {
    return owned(finite_view(parts[name].cast<Array>(), name));
  };
  const auto sized = [&](const char* name, std::size_t size) {
    const std::vector<double> found = numbers(name);
    require(found.size() == size, name, "has the wrong length");
    return found;
  };
  const auto places = [&](const char* name, int least, std::size_t end) {
    std::vector<int> found;
    for (double place : numbers(name)) {
      require(place >= least && place < double(end), name, "is out of range");
      found.push_back(int(place));
    }
    require(!found.empty(), name, "is empty");
    return found;
  };
  StockProblem problem;
  StockDesign& design = problem.design;
  design.sexes = places("sexes", 1, 3)[0];
  design.step = sized("step", 1)[0], design.plus_group = places("plus_group", 0, 2)[0];
  design.ages = numbers("ages");
  design.bin_of_cell = places("bin_of_cell", 0, 100'000);
  design.bins = design.bin_of_cell.back() + 1;
  design.edges = sized("edges", design.cells() + 1);
  require(!design.ages.empty() && std::ranges::is_sorted(design.edges) &&
              std::ranges::is_sorted(design.bin_of_cell),
          "the design", "needs ages, and cells in order");
  for (int form : places("forms", 0, 4)) design.forms.push_back(GearForm(form));
  design.by_age = sized("by_age", design.fleets() * design.classes());
  design.by_cell = sized("by_cell", design.fleets() * design.sexes * design.cells());
  design.weights = sized("weights", design.sexes * design.cells());
  design.eggs = sized("eggs", design.cells());
  problem.shared = places("shared", 1, 1000)[0], problem.delta = sized("delta", 1)[0];
  problem.centres = sized("centres", design.inputs() + 2);
  problem.loadings = sized("loadings", problem.centres.size() * problem.shared);
  problem.rate_of_year = places("rate_of_year", 0, 100'000);
  problem.shares = sized("shares", problem.rate_of_year.size() * design.fleets());
  const std::vector<int> year = places("year", 0, problem.rate_of_year.size()),
                         fleet = places("fleet", 0, design.fleets()),
                         sex = places("sex", -1, design.sexes);
  require(fleet.size() == year.size() && sex.size() == year.size() && std::ranges::is_sorted(year),
          "the samples", "must be in the order of their years");
  const std::vector<int> own_bin = places("own_bin", 0, design.bins);  // by sample and common bin
  require(own_bin.size() == year.size() * design.bins, "own_bin", "has the wrong length");
  for (std::size_t s = 0; s < year.size(); ++s) {
    const OwnBins bins{
        {own_bin.begin() + s * design.bins, own_bin.begin() + (s + 1) * design.bins}};
    const auto skips = [](int bin, int next) { return next != bin && next != bin + 1; };
    require(bins.of_common[0] == 0 &&
                std::ranges::adjacent_find(bins.of_common, skips) == bins.of_common.end(),
            "own_bin", "must number each sample's bins in order");
    problem.samples.push_back({year[s], fleet[s], sex[s], bins});
    problem.most_bins = std::max(problem.most_bins, bins.count());
  }
  return problem;
}

// One fit for each row of `weights`, `prior_means` and `starts`. Returns the members of
// StockOutputs.
py::tuple fit_stocks(const py::dict& parts, const Array& weights, const Array& observed,
                     const Array& prior_means, const Array& precision, const Array& starts,
                     int most_steps, double tolerance, bool in_detail, int threads) {
  const StockProblem problem = stock_problem(parts);
  const StockDesign& design = problem.design;
  require(starts.ndim() == 2, "starts", "must have a row a fit");
  const std::size_t fits = starts.shape(0), samples = problem.samples.size();
  const std::size_t size = problem.shared + std::ranges::max(problem.rate_of_year) + 1;
  const Column weight = finite_matrix(weights, "weights", fits, samples * problem.most_bins),
               mean = finite_matrix(prior_means, "prior_means", fits, size),
               prior = finite_matrix(precision, "precision", size, size);
  const Column seen =
      finite_view(observed, "observed", observed.size() ? samples * problem.most_bins : 0);
  Array x = new_array(fits, size), summary = new_array(fits, 3), gradient = new_array(fits, size),
        by_class = new_array(fits, 2 + 2 * design.fleets(), design.classes()),
        rates = new_array(fits, problem.rate_of_year.size(), design.fleets()),
        information = new_array(fits, size * in_detail, size),
        fitted = new_array(fits, samples * in_detail, design.bins);
  std::ranges::copy(finite_matrix(starts, "starts", fits, size), x.mutable_data());
  for (Array* part : {&summary, &gradient, &by_class, &rates})
    std::ranges::fill(output(*part), 0.0);
  const StockOutputs all{output(x),     output(summary),     output(gradient), output(by_class),
                         output(rates), output(information), output(fitted)};
  Interrupts interrupts;
  without_gil([&] {
    parallel_for(fits, threads, [&](std::size_t i) {
      interrupts();
      const auto row = [&](auto whole) {
        return whole.subspan(i * (whole.size() / fits), whole.size() / fits);
      };
      kernels().fit_stock(problem, {row(weight), seen, row(mean), prior, most_steps, tolerance},
                          {row(all.x), row(all.summary), row(all.gradient), row(all.by_class),
                           row(all.rates), row(all.information), row(all.fitted)});
    });
  });
  return py::make_tuple(x, summary, gradient, by_class, rates, information, fitted);
}

}  // namespace

void bind_stock(py::module_& module) { module.def("fit_stocks", &fit_stocks); }

}  // namespace annuli::bindings
