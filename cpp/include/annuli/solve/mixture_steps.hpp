// EM and Newton steps for one sample's mixture.
//
// Newton works on  -sum n log(sum w P) + N sum w,  whose minimum has sum w = 1 without a
// constraint, in log w, mean and log sd. Its damping is the information of the complete data, so a
// heavily damped step is a short EM step. A shared sd or cv is one variable: the log sd of the
// component with the smallest mean, which makes `min_sd` a plain bound on it.
#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "annuli/likelihoods/mixture.hpp"
#include "annuli/simd/binned_normal.hpp"
#include "annuli/solve/cholesky.hpp"

namespace annuli {

enum class MixtureSd { free, common, cv };

struct Mixture {
  std::vector<Component<double>> components;
  double nll = std::numeric_limits<double>::infinity();
};

struct MixtureLimits {
  MixtureSd model;
  double min_sd, max_sd, min_mean, max_mean;
};

class MixtureSteps {
 public:
  MixtureSteps(LaneBins& bins, const MixtureLimits& limits) : bins_(bins), limits_(limits) {}

  // In log weights, then means, then log sds, at the last call of `differentiate`.
  std::vector<double> gradient, hessian;

  const std::vector<Lanes>& probabilities() const { return probability_; }

  // Sorts the components and brings them within the limits.
  void constrain(Mixture& mixture) const {
    auto& components = mixture.components;
    double total = 0.0, log_spread = 0.0;
    for (auto& c : components) {
      c.weight = std::max(c.weight, 1e-12);
      c.mean = std::clamp(c.mean, limits_.min_mean, limits_.max_mean);
      total += c.weight;
      if (limits_.model != MixtureSd::free) log_spread += c.weight * std::log(c.sd / sd_unit(c));
    }
    std::sort(components.begin(), components.end(),
              [](const auto& a, const auto& b) { return a.mean < b.mean; });
    const double shared =
        std::max(std::exp(log_spread / total), limits_.min_sd / sd_unit(components[0]));
    for (auto& c : components) {
      c.weight /= total;
      c.sd = std::clamp(limits_.model == MixtureSd::free ? c.sd : shared * sd_unit(c),
                        limits_.min_sd, limits_.max_sd);
    }
  }

  void evaluate(Mixture& mixture) {
    const int batches = bins_.batches(), size = int(mixture.components.size());
    if (int(moments_.size()) < size * batches) moments_.resize(size * batches);
    probability_.resize(batches);
    for (int j = 0; j < size; ++j)
      bins_.moments(mixture.components[j].mean, mixture.components[j].sd, &moments_[j * batches]);
    Lanes nll = 0.0;
    for (int b = 0; b < batches; ++b) {
      Lanes p = 1e-290;
      for (int j = 0; j < size; ++j)
        p += mixture.components[j].weight * moments_[j * batches + b].probability;
      probability_[b] = select(bins_.count(b) > 0.0, p, 1.0);
      nll -= bins_.count(b) * log(probability_[b]);
    }
    mixture.nll = nll.sum();
  }

  // Each of these expects `evaluate` to have been called on the mixture, and leaves it so.
  void em_step(Mixture& mixture) {
    const int batches = bins_.batches();
    for (int b = 0; b < batches; ++b) probability_[b] = bins_.count(b) / probability_[b];
    const BinMoments* bin = moments_.data();
    for (auto& c : mixture.components) {
      Lanes mass = 0.0, first = 0.0, second = 0.0;
      for (int b = 0; b < batches; ++b, ++bin) {
        mass += probability_[b] * bin->probability;
        first += probability_[b] * bin->d0;
        second += probability_[b] * bin->d1;
      }
      const double share = std::max(mass.sum(), 1e-200), shift = first.sum() / share;
      c = {c.weight * share / bins_.total, c.mean + c.sd * shift,
           c.sd * std::sqrt(std::max(1.0 + second.sum() / share - shift * shift, 1e-4))};
    }
    constrain(mixture);
    evaluate(mixture);
  }

  // Stops once a step would gain less than `tolerance`; returns whether it got there.
  bool newton(Mixture& mixture, double tolerance, int most_steps) {
    double damping = 0.02;
    for (int step = 0; step < most_steps; ++step) {
      differentiate(mixture);
      reduce(mixture);
      for (;; damping = std::max(5 * damping, 1e-4)) {
        if (damping > 1e6) {
          evaluate(mixture);
          return true;  // rounding, not the slope, is what stops it
        }
        if (!factorise_damped(damping)) continue;
        step_ = slope_;
        solve_factorised(factor_.data(), int(step_.size()), step_.data());
        double expected = 0.0;
        for (std::size_t i = 0; i < step_.size(); ++i)
          expected += 0.5 * step_[i] * (slope_[i] + damping * metric_[i] * step_[i]);
        move(mixture);
        evaluate(trial_);
        const double gained = mixture.nll - trial_.nll;
        const bool settled = expected * (1.0 + 1e3 * damping) < tolerance + 1e-14 * mixture.nll;
        if (!(gained > 0.0) && !settled) continue;
        if (gained > 0.0)
          std::swap(mixture, trial_);
        else
          evaluate(mixture);
        if (settled) return true;
        damping *= gained > 0.7 * expected ? 0.2 : gained > 0.3 * expected ? 0.6 : 2.0;
        break;
      }
    }
    return false;
  }

  // From the observed information; NaN where that is singular.
  std::vector<double> mean_errors(const Mixture& mixture) {
    const int size = int(mixture.components.size());
    std::vector<double> errors(size, std::numeric_limits<double>::quiet_NaN());
    differentiate(mixture);
    reduce(mixture);
    if (!factorise_damped(1e-12)) return errors;
    for (int j = 0; j < size; ++j) {
      std::vector<double> column(slope_.size());
      column[size + j] = 1.0;
      solve_factorised(factor_.data(), int(column.size()), column.data());
      if (column[size + j] * metric_[size + j] < 1e8) errors[j] = std::sqrt(column[size + j]);
    }
    return errors;
  }

  void differentiate(const Mixture& mixture) {
    const int batches = bins_.batches(), size = int(mixture.components.size()), n = 3 * size;
    gradient.assign(n, 0.0);
    hessian.assign(triangle_size(n), 0.0);
    if (int(scores_.size()) < n * batches) scores_.resize(n * batches);
    for (int b = 0; b < batches; ++b) probability_[b] = 1.0 / probability_[b];
    for (int j = 0; j < size; ++j) {
      const auto& c = mixture.components[j];
      const int w = j, m = size + j, s = 2 * size + j;
      Lanes mass = 0.0, d0 = 0.0, d1 = 0.0, d2 = 0.0, d3 = 0.0;
      for (int b = 0; b < batches; ++b) {
        const BinMoments& bin = moments_[j * batches + b];
        const Lanes share = c.weight * probability_[b], fish = share * bins_.count(b);
        scores_[w * batches + b] = share * bin.probability;
        scores_[m * batches + b] = share * bin.d0 * (1.0 / c.sd);
        scores_[s * batches + b] = share * bin.d1;
        mass += fish * bin.probability;
        d0 += fish * bin.d0;
        d1 += fish * bin.d1;
        d2 += fish * bin.d2;
        d3 += fish * bin.d3;
      }
      gradient[w] = at(w, w) = bins_.total * c.weight - mass.sum();
      gradient[m] = at(m, w) = -d0.sum() / c.sd;
      gradient[s] = at(s, w) = -d1.sum();
      at(m, m) = gradient[s] / square(c.sd);
      at(s, m) = -(d2 - d0).sum() / c.sd;
      at(s, s) = -(d3 - d1).sum();
    }
    for (int i = 0, ij = 0; i < n; ++i) {
      for (int b = 0; b < batches; ++b) probability_[b] = bins_.count(b) * scores_[i * batches + b];
      for (int j = 0; j <= i; ++j, ++ij) {
        Lanes sum = 0.0;
        for (int b = 0; b < batches; ++b) sum += probability_[b] * scores_[j * batches + b];
        hessian[ij] += sum.sum();
      }
    }
  }

 private:
  double& at(int i, int j) { return hessian[triangle_index(i, j)]; }
  double sd_unit(const Component<double>& c) const {
    return limits_.model == MixtureSd::cv ? c.mean : 1.0;
  }

  // Row and column `to` gain `factor` times row and column `from`.
  void fold(int to, int from, double factor) {
    const double cross = at(to, from), own = at(from, from);
    for (int i = 0; i < int(gradient.size()); ++i) at(to, i) += factor * at(from, i);
    at(to, to) += factor * (cross + factor * own);
    gradient[to] += factor * gradient[from];
  }

  // To the variables of the sd model, with those that press against a limit held still.
  void reduce(const Mixture& mixture) {
    const auto& components = mixture.components;
    const int size = int(components.size()), first_sd = 2 * size;
    const bool shared = limits_.model != MixtureSd::free;
    for (int j = 1; j < size && shared; ++j) {
      if (limits_.model == MixtureSd::cv) {  // log sd_j = log sd_0 + log mean_j - log mean_0
        for (const auto& [i, sign] : {std::pair{j, 1.0}, std::pair{0, -1.0}}) {
          fold(size + i, first_sd + j, sign / components[i].mean);
          at(size + i, size + i) -= sign * gradient[first_sd + j] / square(components[i].mean);
        }
      }
      fold(first_sd, first_sd + j, 1.0);
    }
    const int n = shared ? first_sd + 1 : 3 * size;
    slope_.assign(gradient.begin(), gradient.begin() + n);
    metric_.resize(n);
    const auto hold = [&](int i, double value, double lowest, double highest) {
      if (!(slope_[i] > 0.0 ? value <= lowest * (1 + 1e-12) : value >= highest)) return;
      for (int j = 0; j < n; ++j) at(i, j) = i == j ? metric_[i] * 1e-9 : 0.0;
      slope_[i] = 0.0;
    };
    for (int j = 0; j < size; ++j) {
      const auto& c = components[j];
      metric_[j] = bins_.total * c.weight + 1e-6;
      metric_[size + j] = metric_[j] / square(c.sd);
      hold(size + j, c.mean, limits_.min_mean, limits_.max_mean);
      if (first_sd + j >= n) continue;
      metric_[first_sd + j] = 2 * (shared ? bins_.total : metric_[j]);
      hold(first_sd + j, c.sd, limits_.min_sd, limits_.max_sd);
    }
  }

  bool factorise_damped(double damping) {
    const int n = int(slope_.size());
    factor_.assign(hessian.begin(), hessian.begin() + triangle_size(n));
    for (int i = 0; i < n; ++i) factor_[triangle_index(i, i)] += damping * metric_[i];
    factorise(factor_.data(), n);
    return is_positive_definite(factor_.data(), n);
  }

  void move(const Mixture& from) {
    const int size = int(from.components.size());
    const auto factor = [&](int i) { return std::exp(std::clamp(-step_[i], -3.0, 3.0)); };
    trial_ = from;
    for (int j = 0; j < size; ++j) {
      auto& c = trial_.components[j];
      c.weight *= factor(j);
      c.mean = std::clamp(c.mean - step_[size + j], limits_.min_mean, limits_.max_mean);
      const auto& first = trial_.components[0];
      c.sd = j == 0 || limits_.model == MixtureSd::free ? c.sd * factor(2 * size + j)
                                                        : first.sd * sd_unit(c) / sd_unit(first);
    }
    constrain(trial_);
  }

  LaneBins& bins_;
  MixtureLimits limits_;
  Mixture trial_;
  std::vector<BinMoments> moments_;
  std::vector<Lanes> probability_, scores_;
  std::vector<double> slope_, metric_, factor_, step_;
};

}  // namespace annuli
