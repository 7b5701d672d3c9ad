// The most probable stock under a normal prior, by Fisher scoring with Levenberg's damping.
//
// With weights w on the bins, nll = -sum w log(p + delta). Its expected Hessian is
// n sum p' p'^T / (p + delta), which needs first derivatives only and is never indefinite.
#include "annuli/simd/normal.hpp"
#include "annuli/solve/cholesky.hpp"
#include "kernels.hpp"

namespace annuli {
namespace {

// One pass differentiates in a year's own f and in `at_once` of the shared parameters.
constexpr int at_once = 11;
using Slopes = Dual<double, at_once + 1, 1>;

template <class T, class Seed>
std::vector<T> inputs_at(const StockProblem& problem, Column x, Seed seed) {
  std::vector<T> inputs;
  for (std::size_t i = 0; i < problem.centres.size(); ++i) {
    const double* loading = &problem.loadings[i * problem.shared];
    double shift = 0.0;
    for (int j = 0; j < problem.shared; ++j) shift += loading[j] * x[j];
    inputs.push_back(seed(problem.centres[i] * std::exp(shift), loading));
  }
  return inputs;
}

struct Scored {
  double value;
  std::vector<double> gradient, information;  // a packed lower triangle
};

class Scorer {
 public:
  Scorer(const StockProblem& problem, const StockTask& task)
      : problem_(problem),
        task_(task),
        stock_(problem.design),
        bins_(problem.most_bins),
        width_(problem.shared + 1),
        fitted_(task.weights.size()),
        jacobian_(fitted_.size() * width_),
        proportions_(problem.design.bins) {}

  void score(Column x, Scored& at) {
    for (int first = 0; first < problem_.shared; first += at_once) differentiate(x, first);
    score_again(x, task_.weights, task_.prior_mean, at);
  }

  // At the point that was scored last, with other weights and another prior mean.
  void score_again(Column x, Column weights, Column prior_mean, Scored& at) const {
    const int size = int(x.size()), shared = problem_.shared;
    at.value = 0.0, at.gradient.assign(size, 0.0), at.information.resize(triangle_size(size));
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j)
        at.gradient[i] += task_.precision[i * size + j] * (x[j] - prior_mean[j]);
      at.value += 0.5 * at.gradient[i] * (x[i] - prior_mean[i]);
      std::copy_n(&task_.precision[i * size], i + 1, &at.information[triangle_size(i)]);
    }
    std::vector<double> scaled(width_ * bins_), pulls(bins_);
    for (std::size_t s = 0; s < problem_.samples.size(); ++s) {
      const double *weight = &weights[s * bins_], *slopes = &jacobian_[s * width_ * bins_];
      double fish = 0.0;
      const int own = problem_.samples[s].bins.count();
      for (int b = 0; b < own; ++b) fish += weight[b];
      for (int b = 0; b < own; ++b) {
        const double padded = fish * problem_.delta + weight[b];
        const double expected = fitted_[s * bins_ + b] + problem_.delta, inverse = 1.0 / expected;
        if (padded > 0.0) at.value -= padded * std::log(expected * fish / padded);
        pulls[b] = padded * inverse;
        for (int i = 0; i < width_; ++i)
          scaled[i * bins_ + b] = fish * inverse * slopes[i * bins_ + b];
      }
      for (int i = 0; i < width_; ++i) {
        const int row = i < shared ? i : shared + problem_.rate_of_year[problem_.samples[s].year];
        at.gradient[row] -= dot(pulls.data(), slopes + i * bins_, own);
        for (int j = 0; j <= i; ++j) {
          at.information[triangle_index(row, j < shared ? j : row)] +=
              dot(&scaled[i * bins_], slopes + j * bins_, own);
        }
      }
    }
  }

 private:
  static double dot(const double* a, const double* b, int size) {
    using Vector = Eigen::Map<const Eigen::VectorXd>;
    return Vector(a, size).dot(Vector(b, size));
  }

  void differentiate(Column x, int first) {
    const int count = std::min(at_once, problem_.shared - first);
    const auto inputs = inputs_at<Slopes>(problem_, x, [&](double value, const double* loading) {
      Slopes input(value);
      for (int j = 0; j < count; ++j) input.gradient[j] = value * loading[first + j];
      return input;
    });
    const int fleets = problem_.design.fleets();
    stock_.set(inputs.data(), fleets > 1, [](const Slopes& number) { return number.value; });
    int year = -1;
    for (std::size_t s = 0; s < problem_.samples.size(); ++s) {
      const StockSample& sample = problem_.samples[s];
      if (sample.year != year) {
        year = sample.year;
        const Slopes change =
            Slopes::variable(x[problem_.shared + problem_.rate_of_year[year]], at_once);
        stock_.fish(yearly_f(inputs.end()[-2], inputs.back(), change),
                    &problem_.shares[year * fleets]);
      }
      stock_.catch_at_length(sample.fleet, sample.sex, proportions_.data());
      sample.bins.add_up(proportions_.data());
      for (int b = 0, own = sample.bins.count(); b < own; ++b) {
        double* slopes = &jacobian_[s * width_ * bins_ + b];
        fitted_[s * bins_ + b] = proportions_[b].value;
        for (int j = 0; j < count; ++j) slopes[(first + j) * bins_] = proportions_[b].gradient[j];
        slopes[problem_.shared * bins_] = proportions_[b].gradient[at_once];
      }
    }
  }

  const StockProblem& problem_;
  const StockTask& task_;
  FishedStock<Slopes> stock_;
  const int bins_, width_;
  std::vector<double> fitted_, jacobian_;  // by sample, parameter and bin
  std::vector<Slopes> proportions_;
};

// Returns the fall in the value that the step promises.
double damped_step(const Scored& at, double damping, std::vector<double>& step) {
  const int size = int(at.gradient.size());
  std::vector<double> factor = at.information;
  for (int i = 0; i < size; ++i) factor[triangle_index(i, i)] += damping;
  factorise(factor.data(), size);
  step = at.gradient;
  solve_factorised(factor.data(), size, step.data());
  double promise = 0.0;
  for (int i = 0; i < size; ++i) promise += 0.5 * step[i] * (at.gradient[i] + damping * step[i]);
  return promise;
}

// Of the observed lengths, in the model that is linear about x.
double log_evidence(const Scorer& scorer, const StockTask& task, Column x) {
  Scored at;
  std::vector<double> step(x.size());
  scorer.score_again(x, task.observed, step, at);
  double evidence = damped_step(at, 0.0, step) - at.value;
  factorise(at.information.data(), int(x.size()));
  for (int i = 0; i < int(x.size()); ++i)
    evidence += 0.5 * std::log(at.information[triangle_index(i, i)]);
  return evidence;
}

void describe(const StockProblem& problem, const StockOutputs& out) {
  const StockDesign& design = problem.design;
  const auto plain = [](double value, auto...) { return value; };
  const auto inputs = inputs_at<double>(problem, out.x, plain);
  FishedStock<double> stock(design);
  stock.set(inputs.data(), true, plain);
  auto next = out.by_class.begin();
  for (const auto* part : {&stock.m, &stock.eggs, &stock.selected, &stock.selected_weight})
    next = std::copy(part->begin(), part->end(), next);
  for (int year = 0, s = 0; year < int(problem.rate_of_year.size()); ++year) {
    const double change = out.x[problem.shared + problem.rate_of_year[year]];
    stock.fish(yearly_f(inputs.end()[-2], inputs.back(), change),
               &problem.shares[year * design.fleets()]);
    std::ranges::copy(stock.rates, &out.rates[year * design.fleets()]);
    for (; s * design.bins < int(out.fitted.size()) && problem.samples[s].year == year; ++s) {
      stock.catch_at_length(problem.samples[s].fleet, problem.samples[s].sex,
                            &out.fitted[s * design.bins]);
    }
  }
}

}  // namespace

void fit_stock(const StockProblem& problem, const StockTask& task, const StockOutputs& out) {
  [[maybe_unused]] const FlushToZero flush;
  constexpr double longest_step =
      2.0;  // parameters are in sds of their priors, or relative changes
  if (task.most_steps < 0) return describe(problem, out);
  Scorer scorer(problem, task);
  Scored at, trial;
  scorer.score(out.x, at);
  std::vector<double> step, moved(out.x.begin(), out.x.end());
  double damping = 0.0, promise = damped_step(at, 0.0, step);
  for (int steps = 0; steps < task.most_steps && promise > task.tolerance && damping < 1e14;
       ++steps) {
    const double expected = damping > 0.0 ? damped_step(at, damping, step) : promise;
    double longest = longest_step;
    for (double part : step) longest = std::max(longest, std::abs(part));
    for (std::size_t i = 0; i < step.size(); ++i)
      moved[i] = out.x[i] - step[i] * longest_step / longest;
    scorer.score(moved, trial);
    const double achieved = (at.value - trial.value) / expected * longest / longest_step;
    damping = achieved > 0.6 ? 0.2 * damping : achieved > 0.25 ? damping : 4.0 * damping + 0.5;
    if (achieved > 0.0) {
      std::swap(at, trial);
      std::ranges::copy(moved, out.x.begin());
      promise = damped_step(at, 0.0, step);
    }
  }
  if (!task.observed.empty()) {
    if (!std::ranges::equal(moved, out.x)) scorer.score(out.x, trial);
    out.summary[2] = log_evidence(scorer, task, out.x);
  }
  if (task.most_steps > 0 && promise <= task.tolerance)  // so short a step needs no check
    for (std::size_t i = 0; i < step.size(); ++i) out.x[i] -= step[i];
  out.summary[0] = at.value, out.summary[1] = promise;
  std::ranges::copy(at.gradient, out.gradient.begin());
  for (std::size_t i = 0; i < out.information.size(); ++i)
    out.information[i] = at.information[triangle_index(i / moved.size(), i % moved.size())];
  if (task.observed.empty()) describe(problem, out);
}

}  // namespace annuli
