// What the search for one sample's mixture adds to the driver's Newton steps: EM steps, and limits.
//
// Newton's damping is the information of the complete data, so a heavily damped step is a short EM
// step. The components stay sorted, so that a shared sd is that of the smallest.
#pragma once

#include <algorithm>
#include <vector>

#include "annuli/blocks/block.hpp"
#include "annuli/simd/mixture_bins.hpp"

namespace annuli {

struct Mixture {
  std::vector<Component<double>> components;
  double nll = infinity;
};

struct MixtureLimits {
  MixtureSd model;
  double min_sd, max_sd, min_mean, max_mean;
};

class MixtureSteps {
 public:
  MixtureSteps(MixtureBins& bins, const MixtureLimits& limits) : bins_(bins), limits_(limits) {}

  // Sorts the components and brings them within the limits.
  void constrain(std::vector<Component<double>>& components) const {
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

  void evaluate(Mixture& mixture) { mixture.nll = bins_.evaluate(mixture.components); }

  // Leaves the nll to be evaluated.
  void em_step(Mixture& mixture) {
    bins_.evaluate(mixture.components, false);
    const std::vector<Lanes>& inverse = bins_.inverse_probabilities();
    for (int j = 0; j < int(mixture.components.size()); ++j) {
      Lanes mass = 0.0, first = 0.0, second = 0.0;
      for (int b = 0; b < bins_.batches(); ++b) {
        const BinMoments& bin = bins_.of(j)[b];
        const Lanes fish = bins_.count(b) * inverse[b];
        mass += fish * bin.probability, first += fish * bin.d0, second += fish * bin.d1;
      }
      auto& c = mixture.components[j];
      const double share = std::max(mass.sum(), 1e-200), shift = first.sum() / share;
      c = {c.weight * share / bins_.total, c.mean + c.sd * shift,
           c.sd * std::sqrt(std::max(1.0 + second.sum() / share - shift * shift, 1e-4))};
    }
    constrain(mixture.components);
  }

  // Stops once a step would gain less than `tolerance`.
  void newton(Mixture& mixture, double tolerance, int most_steps) {
    const Sample sample = prepared(mixture);
    Latents<Sample, double> nll(sample, sample.variables(), ranges_);
    newton_.minimise(nll, x_, 0, ranges_, {tolerance, most_steps, 0.02, 1e-4});
    sample.components_at(x_.data(), mixture.components);
    evaluate(mixture);
  }

  // From the observed information; NaN where that is singular.
  std::vector<double> mean_errors(const Mixture& mixture) {
    const Sample sample = prepared(mixture);
    Latents<Sample, double> nll(sample, sample.variables(), ranges_);
    std::vector<double> errors(sample.size, std::nan(""));
    newton_.start(nll, x_, 0, ranges_);
    for (int j = 0, convex = newton_.factorise_damped(1e-12); convex && j < sample.size; ++j) {
      const double variance = newton_.variance(sample.size + j);
      if (variance * sample.metric(x_, sample.size + j) < 1e8) errors[j] = std::sqrt(variance);
    }
    return errors;
  }

 private:
  struct Sample : MixtureSample<MixtureBins> {
    MixtureSteps& steps;

    double metric(const std::vector<double>& x, int i) const {
      const int j = i % size;
      const double own_fish = fish * x[j] + 1e-6;
      if (i >= 2 * size) return 2 * (model == MixtureSd::free ? own_fish : fish);
      const double sd = x[2 * size + (model == MixtureSd::free ? j : 0)];
      return i < size ? own_fish
                      : own_fish / square(model == MixtureSd::cv ? sd * x[i] / x[size] : sd);
    }

    void project(std::vector<double>& x) const {
      components_at(x.data(), steps.trial_);
      steps.constrain(steps.trial_);
      pack(steps.trial_, x);
    }

    void pack(const std::vector<Component<double>>& components, std::vector<double>& x) const {
      x.resize(variables());
      for (int j = 0; j < size; ++j) {
        x[j] = components[j].weight, x[size + j] = components[j].mean;
        if (2 * size + j < variables()) x[2 * size + j] = components[j].sd;
      }
    }
  };

  Sample prepared(const Mixture& mixture) {
    const Sample sample{{bins_, bins_.total, limits_.model, int(mixture.components.size())}, *this};
    sample.pack(mixture.components, x_);
    ranges_.assign(sample.size, {0.0, infinity, true});
    ranges_.resize(2 * sample.size, {limits_.min_mean, limits_.max_mean, false});
    ranges_.resize(sample.variables(), {limits_.min_sd, limits_.max_sd, true});
    return sample;
  }

  double sd_unit(const Component<double>& c) const {
    return limits_.model == MixtureSd::cv ? c.mean : 1.0;
  }

  MixtureBins& bins_;
  MixtureLimits limits_;
  Newton<double> newton_;
  std::vector<Range<double>> ranges_;
  std::vector<double> x_;
  std::vector<Component<double>> trial_;
};

}  // namespace annuli
