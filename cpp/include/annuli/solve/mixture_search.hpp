// The best mixture of each size for one sample.
//
// A size starts from the best fits of the size below, with one component split in two or a narrow
// one added where it gains most; from equal shares of the fish; and from random fish. All starts
// take a few EM steps, the leaders a rough Newton run, and the winner a fine one. Halving a
// component of the smaller fit is always a candidate, so more components never fit worse.
#pragma once

#include <cstdint>
#include <numeric>
#include <random>

#include "annuli/solve/mixture_steps.hpp"

namespace annuli {

class MixtureSearch {
  using Column = std::span<const double>;

 public:
  MixtureSearch(Column lower, Column upper, Column count, MixtureSd model, double min_sd,
                std::uint64_t seed)
      : bins_(lower, upper, count),
        points_(points_of(lower, upper, count, min_sd)),
        limits_(limits_of(points_, model, min_sd)),
        steps_(bins_, limits_),
        random_(seed) {}

  MixtureSteps& steps() { return steps_; }

  // The best mixture with one more component than the last call gave. `poll` may throw to stop it.
  template <class Poll>
  Mixture next(int random_starts, const Poll& poll) {
    const int size = leaders_.empty() ? 1 : int(leaders_[0].components.size()) + 1;
    std::vector<Mixture> starts;
    for (Mixture& smaller : leaders_) {
      for (int j = 0; j < size - 1; ++j) starts.push_back(split(smaller, j, 0.7));
      add_insertions(smaller, starts);
    }
    for (int i = 0; i < random_starts && size > 1; ++i) starts.push_back(from_random_fish(size));
    for (Mixture& start : starts) {
      poll();
      run_em(start, 4);
    }
    keep_best(starts, 2 + random_starts / 2);
    starts.push_back(from_equal_shares(size));
    run_em(starts.back(), 12);
    for (Mixture& start : starts) {
      poll();
      steps_.newton(start, 0.02, 40);
    }
    if (size > 1) {
      starts.push_back(split(leaders_[0], 0, 0.0));
      steps_.evaluate(starts.back());
    }
    keep_best(starts, 1 + random_starts / 4);
    leaders_ = starts;
    steps_.newton(leaders_[0], 1e-8, 300);
    return leaders_[0];
  }

 private:
  void run_em(Mixture& mixture, int steps) {
    steps_.constrain(mixture.components);
    for (int i = 0; i < steps; ++i) steps_.em_step(mixture);
    steps_.evaluate(mixture);
  }

  struct Point {
    double length, count;
  };

  static std::vector<Point> points_of(Column lower, Column upper, Column count, double min_sd) {
    std::vector<Point> points;
    for (std::size_t i = 0; i < count.size(); ++i) {
      const double middle = std::isinf(lower[i])   ? upper[i] - min_sd
                            : std::isinf(upper[i]) ? lower[i] + min_sd
                                                   : 0.5 * (lower[i] + upper[i]);
      points.push_back({middle, count[i]});
    }
    std::stable_sort(points.begin(), points.end(),
                     [](const Point& a, const Point& b) { return a.length < b.length; });
    return points;
  }

  static MixtureLimits limits_of(const std::vector<Point>& points, MixtureSd model, double min_sd) {
    const double shortest = points.front().length, longest = points.back().length;
    const double range = longest - shortest + 2 * min_sd;
    return {model, min_sd, 10 * range, std::max(shortest - range, 1e-3 * longest), longest + range};
  }

  // Sorts by nll, and drops fits that have reached the same place.
  static void keep_best(std::vector<Mixture>& fits, std::size_t most) {
    std::erase_if(fits, [](const Mixture& fit) { return std::isnan(fit.nll); });
    std::stable_sort(fits.begin(), fits.end(),
                     [](const Mixture& a, const Mixture& b) { return a.nll < b.nll; });
    const auto same = [](const Mixture& a, const Mixture& b) { return b.nll - a.nll < 0.01; };
    fits.erase(std::unique(fits.begin(), fits.end(), same), fits.end());
    fits.resize(std::min(most, fits.size()));
  }

  static Mixture split(Mixture mixture, int j, double apart) {
    auto& c = mixture.components[j];
    const double offset = apart * c.sd;
    c = {0.5 * c.weight, c.mean - offset, c.sd * std::sqrt(1.0 - apart * apart)};
    const Component<double> twin{c.weight, c.mean + 2 * offset, c.sd};
    mixture.components.insert(mixture.components.begin() + j + 1, twin);
    return mixture;
  }

  // Tries a narrow and a wider component at the bins, and starts from the best place for each.
  void add_insertions(Mixture& smaller, std::vector<Mixture>& starts) {
    const int batches = bins_.batches();
    const std::size_t stride = 1 + points_.size() / 80;
    const double range = points_.back().length - points_.front().length;
    const double widths[] = {limits_.min_sd, std::max(2.5 * limits_.min_sd, range / 25)};
    if (probes_.empty()) {
      std::vector<BinMoments> moments(batches);
      for (const double sd : widths) {
        for (std::size_t i = 0; i < points_.size(); i += stride) {
          bins_.moments(points_[i].length, sd, moments.data());
          for (const BinMoments& bin : moments) probes_.push_back(bin.probability);
        }
      }
    }
    steps_.evaluate(smaller);
    const std::vector<Lanes>& inverse = bins_.inverse_probabilities();
    const Lanes* probe = probes_.data();
    for (const double sd : widths) {
      Component<double> best{0.0, 0.0, sd};
      double best_gain = 0.0;
      for (std::size_t i = 0; i < points_.size(); i += stride, probe += batches) {
        // One Newton step in the new weight, from a weight of one fish.
        const double weight = std::min(1.0 / bins_.total, 0.05);
        Lanes slopes = 0.0, curvatures = 0.0;
        for (int b = 0; b < batches; ++b) {
          const Lanes excess = probe[b] * inverse[b] - 1.0,
                      score = excess / (1.0 + weight * excess);
          slopes += bins_.count(b) * score;
          curvatures += bins_.count(b) * score * score;
        }
        const double slope = slopes.sum(), curvature = curvatures.sum();
        const double change = std::clamp(slope / curvature, -0.5 * weight, 0.4);
        const double gain = (weight + change) * (slope + 0.5 * curvature * (weight - change));
        if (gain > best_gain) best = {weight + change, points_[i].length, sd}, best_gain = gain;
      }
      if (best_gain <= 0.0) continue;
      starts.push_back(smaller);
      starts.back().components.push_back(best);
    }
  }

  Mixture from_equal_shares(int size) const {
    Mixture mixture;
    const double share = bins_.total / size;
    for (int j = 0; j < size; ++j) {
      double before = 0.0, sum = 0.0, squares = 0.0;
      for (const Point& point : points_) {
        const double fish = std::max(
            std::min(before + point.count, (j + 1) * share) - std::max(before, j * share), 0.0);
        sum += fish * point.length;
        squares += fish * square(point.length);
        before += point.count;
      }
      const double mean = sum / share;
      mixture.components.push_back(
          {1.0, mean, std::sqrt(std::max(squares / share - mean * mean, square(limits_.min_sd)))});
    }
    return mixture;
  }

  // Fish are picked by the root of their bin's count, so that thin tails get components too.
  Mixture from_random_fish(int size) {
    const auto uniform = [&] { return double(random_() >> 11) * 0x1p-53; };
    double total = 0.0;
    for (const Point& point : points_) total += std::sqrt(point.count);
    Mixture mixture;
    for (int j = 0; j < size; ++j) {
      double left = total * (j + uniform()) / size;
      auto point = points_.begin();
      while ((left -= std::sqrt(point->count)) > 0.0 && point + 1 != points_.end()) ++point;
      const double spacing = (points_.back().length - points_.front().length) / size;
      mixture.components.push_back(
          {std::sqrt(point->count), point->length, limits_.min_sd + 0.5 * spacing * uniform()});
    }
    return mixture;
  }

  MixtureBins bins_;
  std::vector<Point> points_;
  MixtureLimits limits_;
  MixtureSteps steps_;
  std::mt19937_64 random_;
  std::vector<Mixture> leaders_;
  std::vector<Lanes> probes_;
};

}  // namespace annuli
