#include "annuli/solve/parallel.hpp"
#include "bins.hpp"

namespace annuli::bindings {
namespace {

class DatedSamples {
  using InGear = Dual<double, 2>;

 public:
  // `range_edges` tile the sampled range: two for a gear that takes every length alike, more
  // otherwise.
  DatedSamples(const std::vector<Bins>& samples, const Array& times, const Array& range_edges)
      : samples_(samples),
        times_(owned(finite_view(times, "times", samples.size()))),
        edges_(owned(finite_view(range_edges, "range_edges"))) {
    require(edges_.size() > 1 && std::ranges::is_sorted(edges_) && edges_.front() < edges_.back(),
            "range_edges", "must rise");
    for (Bins& bins : samples_) {
      auto &share = background_.emplace_back(), &middle = middles_.emplace_back();
      for (std::size_t i = 0; i < bins.count.size(); ++i) {
        const double lower = std::max(bins.lower[i], edges_.front()),
                     upper = std::min(bins.upper[i], edges_.back());
        share.push_back(std::max(upper - lower, 0.0) / (edges_.back() - edges_.front()));
        middle.push_back(0.5 * (lower + upper));
      }
      const std::size_t first = bins.count.size();
      const double lowest = std::min(edges_.front(), std::ranges::min(bins.lower)),
                   highest = std::max(edges_.back(), std::ranges::max(bins.upper));
      bins.lower.insert(bins.lower.end(), edges_.begin(), edges_.end() - 1);
      bins.upper.insert(bins.upper.end(), edges_.begin() + 1, edges_.end());
      bins.lower[first] = lowest;
      bins.upper.back() = highest;
      bins.count.resize(bins.lower.size());
      share.resize(bins.lower.size());
    }
  }

  // Everything by sample.
  py::tuple direct_nll(double birth_date, double first_age, double spacing, int count,
                       const Array& parameters, int threads) const {
    const std::size_t n = direct_parameters - 2 + gear_parameters();
    const Column values = finite_view(parameters, "parameters", n),
                 gear = values.last(gear_parameters());
    require(count > 0 && spacing > 0.0 && std::isfinite(birth_date + first_age + spacing),
            "cohorts", "need a count and a spacing");
    const std::size_t size = samples_.size(), extras = 2 + count;
    Array value = new_array(size), gradient = new_array(size, n), hessian = new_array(size, n, n),
          extra = new_array(size, extras);
    const Output value_out = output(value), gradient_out = output(gradient),
                 hessian_out = output(hessian), extra_out = output(extra);
    const std::vector<InGear> selection = on_range(gear);
    without_gil([&] {
      parallel_for(size, std::min<int>(threads, int(size / 6)), [&](std::size_t i) {
        const Derivatives out{&value_out[i], gradient_out.subspan(i * n, n),
                              hessian_out.subspan(i * n * n, n * n)};
        kernels().direct_nll({samples_[i].columns(), background_[i], times_[i], selection},
                             {birth_date, first_age, spacing, count}, values, out,
                             extra_out.subspan(i * extras, extras));
        if (!gear.empty()) add_selection_of_fish(i, gear, out);
      });
    });
    return py::make_tuple(value, gradient, hessian, extra);
  }

 private:
  std::size_t gear_parameters() const { return edges_.size() > 2 ? 2 : 0; }

  static InGear selected(double length, Column gear) {
    constexpr double strays = 1e-4;
    return strays + (1.0 - strays) * exp(log_selectivity(length, InGear::variable(gear[0], 0),
                                                         InGear::variable(gear[1], 1)));
  }

  std::vector<InGear> on_range(Column gear) const {
    std::vector<InGear> selection;
    for (std::size_t i = 1; i < edges_.size(); ++i)
      selection.push_back(gear.empty() ? InGear(1.0)
                                       : selected(0.5 * (edges_[i - 1] + edges_[i]), gear));
    return selection;
  }

  // The selection of the measured fish is a factor of their likelihood that no cohort affects.
  void add_selection_of_fish(std::size_t i, Column gear, const Derivatives& out) const {
    constexpr int n = direct_parameters, first = n - 2;
    InGear nll(0.0);
    for (std::size_t bin = 0; bin < middles_[i].size(); ++bin)
      nll -= samples_[i].count[bin] * log(selected(middles_[i][bin], gear));
    *out.value += nll.value;
    for (int a = 0; a < 2; ++a) {
      out.gradient[first + a] += nll.gradient[a];
      for (int b = 0; b < 2; ++b)
        out.hessian[(first + a) * n + first + b] += nll.hessian[triangle_index(a, b)];
    }
  }

  std::vector<Bins> samples_;
  std::vector<double> times_, edges_;
  std::vector<std::vector<double>> background_, middles_;
};

Array score_candidates(const Array& edges, const Array& counts, const Array& times,
                       const Array& spreads, double first_age, double spacing,
                       const Array& candidates, int threads) {
  const Column edge = finite_view(edges, "edges"), time = finite_view(times, "times"),
               spread = finite_matrix(spreads, "spreads", spreads.size() / 2, 2);
  require(edge.size() > 1 && edge.back() > edge.front() && spacing > 0.0,
          "the bins and the spacing", "must be positive");
  Array scores = new_array(candidates.size() / candidate_columns);
  const Column rows = finite_matrix(candidates, "candidates", scores.size(), candidate_columns);
  for (std::size_t i = 0; i < rows.size(); i += candidate_columns) {
    require(rows[i + 6] >= 0 && rows[i + 6] < spread.size() / 2 && rows[i + 7] >= 1 &&
                rows[i + 7] <= 1000,
            "a candidate", "needs a spread and 1 to 1000 cohorts");
  }
  const ScoutingData data{edge,      finite_matrix(counts, "counts", time.size(), edge.size() - 1),
                          time,      spread,
                          first_age, spacing};
  without_gil(kernels().score_candidates, data, rows, threads, output(scores));
  return scores;
}

}  // namespace

void bind_seasonal(py::module_& module) {
  module.def("score_candidates", &score_candidates);
  py::class_<DatedSamples>(module, "DatedSamples")
      .def(py::init<const std::vector<Bins>&, const Array&, const Array&>())
      .def("direct_nll", &DatedSamples::direct_nll);
}

}  // namespace annuli::bindings
