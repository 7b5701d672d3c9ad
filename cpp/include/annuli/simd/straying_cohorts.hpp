// The block of one length sample whose cohorts stray from what is expected of them.
//
// Its latent variables z are the cohorts' means, log sds and log weights, with a normal prior
// N(mu, S) that is independent among those three. The fish are multinomial over the bins, with the
// chances p = (1 - strays) q + strays / bins, where q is the mixture scaled to the sampled range.
//
// Fisher scoring finds the mode, with the information I = n sum p' p'^T / p. That is never
// indefinite, however much cohorts overlap, and so Laplace's approximation is taken with it too:
//
//   nll = deviance / 2 + (z - mu)' S^-1 (z - mu) / 2 + log det(1 + S I) / 2.
//
// Near the mode the sample acts as one normal observation of z. Whatever is built on it needs only
//
//   pull = S^-1 (z - mu),     precision = (S + I^-1)^-1 = I (S^-1 + I)^-1 S^-1,
//
// which are minus the gradient, and the expected Hessian, in mu of the nll's first two terms.
#pragma once

#include "annuli/simd/binned_normal.hpp"
#include "annuli/solve/cholesky.hpp"

namespace annuli {

class StrayingCohorts {
  using Column = std::span<const double>;

 public:
  static constexpr int kinds = 3;  // of latent variable
  static constexpr double strays = 0.002;

  // The bins adjoin. Each fish counts as `worth` of one.
  StrayingCohorts(Column edges, Column count, double worth, int cohorts)
      : bins_(edges.first(count.size()), edges.last(count.size()), count),
        bin_count_(int(count.size())),
        batches_(bins_.batches()),
        cohorts_(cohorts),
        size_(kinds * cohorts),
        worth_(worth),
        moments_(cohorts * batches_),
        mixture_(batches_),
        chance_(batches_),
        scores_(size_ * batches_),
        weight_(cohorts),
        sd_(cohorts),
        mu_(size_),
        prior_(size_ * cohorts),
        pull_(size_),
        step_(size_),
        information_(triangle_size(size_)) {
    const std::vector<double> ones(count.size(), 1.0);
    for (int b = 0; b < batches_; ++b) {
      real_.push_back(Lanes::load_weights(ones, b * Lanes::width));
      const Lanes& fish = bins_.count(b);
      saturated_ += (fish * log(max(fish, 1e-300) * (1.0 / bins_.total))).sum();
    }
  }

  // Of one kind. `covariance` has rows that are `stride` long.
  void set_prior(int kind, const double* mean, const double* covariance, int stride) {
    factor_.resize(triangle_size(cohorts_));
    for (int i = 0; i < cohorts_; ++i) {
      mu_[kind * cohorts_ + i] = mean[i];
      std::copy_n(covariance + i * stride, i + 1, &factor_[triangle_size(i)]);
    }
    factorise(factor_.data(), cohorts_);
    for (int i = 0; i < cohorts_; ++i) {
      prior_volume_ -= 0.5 * std::log(factor_[triangle_index(i, i)]);
      double* row = prior_row(kind * cohorts_ + i);
      row[i] = 1.0;
      solve_factorised(factor_.data(), cohorts_, row);
    }
  }

  // Moves z to its mode, and returns the nll without its last term.
  double solve(std::vector<double>& z, double tolerance) {
    constexpr int most_steps = 60, most_cuts = 8;
    std::vector<double> trial(size_);
    double nll = evaluate(z);
    for (int steps = 0;; ++steps) {
      const double decrement = find_step();
      if (!(decrement > tolerance)) {  // the last step is taken without a look
        for (int i = 0; i < size_; ++i) z[i] -= step_[i];
        penalty(z);
        return nll - 0.5 * decrement;
      }
      if (steps == most_steps) return nll;
      double length = 1.0 / stride_of_step();
      for (int cuts = 0;; ++cuts) {
        if (cuts == most_cuts) return evaluate(z);
        for (int i = 0; i < size_; ++i) trial[i] = z[i] - length * step_[i];
        const double change = evaluate(trial) - nll, hoped = length * decrement;
        if (change < -0.1 * hoped) {
          nll += change, z.swap(trial);
          break;
        }
        length *=
            std::isfinite(change) ? std::clamp(0.5 * hoped / (change + hoped), 0.1, 0.6) : 0.1;
      }
    }
  }

  // The rest hold after `solve`.
  double volume() const {
    double sum = prior_volume_;
    for (int i = 0; i < size_; ++i) sum -= 0.5 * std::log(factor_[triangle_index(i, i)]);
    return sum;
  }

  double pull(int i) const { return pull_[i]; }

  double share(int cohort) const {
    Lanes sum = 0.0;
    for (int b = 0; b < batches_; ++b)
      sum += real_[b] * moments_[cohort * batches_ + b].probability;
    return weight_[cohort] * sum.sum();
  }

  // Pearson's statistic of the fish as counted, and its bins: those that expect enough for it.
  std::array<double, 2> pearson() const {
    constexpr double enough = 2.0;
    Lanes sum = 0.0, used = 0.0;
    for (int b = 0; b < batches_; ++b) {
      const Lanes expected = bins_.total * chance_[b],
                  counts = select(expected > enough, real_[b], 0.0);
      sum += counts * square(bins_.count(b) - expected) / expected, used += counts;
    }
    return {sum.sum(), used.sum()};
  }

  // Calls store(i, j, entry) for the whole matrix. Its columns are solved for a lane each.
  template <class Store>
  void precision(const Store& store) {
    std::vector<Lanes> solved(size_);
    std::vector<double> row(size_);
    for (int first = 0; first < size_; first += Lanes::width) {
      for (int i = 0; i < size_; ++i) {
        std::ranges::fill(row, 0.0);
        std::copy_n(prior_row(i), cohorts_, &row[i - i % cohorts_]);
        solved[i] = Lanes::load_weights(row, first);
      }
      solve_factorised(factor_.data(), size_, solved.data());
      for (int i = 0; i < size_; ++i) {
        Lanes sum = 0.0;
        for (int j = 0; j < size_; ++j) sum += information_[triangle_index(i, j)] * solved[j];
        sum.store(row, first);
        for (int j = first; j < std::min(first + Lanes::width, size_); ++j) store(i, j, row[j]);
      }
    }
  }

 private:
  double* prior_row(int i) { return &prior_[i * cohorts_]; }  // within its own kind

  double penalty(const std::vector<double>& z) {
    double sum = 0.0;
    for (int i = 0; i < size_; ++i) {
      const int first = i - i % cohorts_;
      double pull = 0.0;
      for (int j = 0; j < cohorts_; ++j) pull += prior_row(i)[j] * (z[first + j] - mu_[first + j]);
      pull_[i] = pull;
      sum += 0.5 * pull * (z[i] - mu_[i]);
    }
    return sum;
  }

  double evaluate(const std::vector<double>& z) {
    const double *log_sd = &z[cohorts_], *log_weight = &z[2 * cohorts_];
    const double heaviest = *std::max_element(log_weight, log_weight + cohorts_);
    std::ranges::fill(mixture_, Lanes(0.0));
    for (int j = 0; j < cohorts_; ++j) {
      sd_[j] = std::exp(log_sd[j]), weight_[j] = std::exp(log_weight[j] - heaviest);
      BinMoments* bin = &moments_[j * batches_];
      bins_.moments(z[j], sd_[j], bin);
      for (int b = 0; b < batches_; ++b) mixture_[b] += weight_[j] * bin[b].probability;
    }
    Lanes seen = 0.0, fit = 0.0;
    for (int b = 0; b < batches_; ++b) seen += mixture_[b] *= real_[b];
    const double scale = 1.0 / (seen.sum() + 1e-200);
    for (double& weight : weight_) weight *= scale;
    for (int b = 0; b < batches_; ++b) {
      chance_[b] = (1.0 - strays) * (mixture_[b] *= scale) + strays / bin_count_;
      fit += bins_.count(b) * log(chance_[b]);
    }
    return worth_ * (saturated_ - fit.sum()) + penalty(z);
  }

  // Newton's, with the information of the last evaluation. Returns twice the gain that it promises.
  double find_step() {
    constexpr Lanes BinMoments::* moment[kinds] = {&BinMoments::d0, &BinMoments::d1,
                                                   &BinMoments::probability};
    std::vector<Lanes>& root = work_;  // of the chances' inverses, by which the scores are scaled
    root.resize(batches_);
    for (int b = 0; b < batches_; ++b) root[b] = real_[b] / sqrt(chance_[b]);
    for (int i = 0; i < size_; ++i) {
      const int kind = i / cohorts_, j = i % cohorts_;
      const BinMoments* bin = &moments_[j * batches_];
      Lanes sum = 0.0;
      for (int b = 0; b < batches_; ++b) sum += real_[b] * (bin[b].*moment[kind]);
      const double seen = sum.sum(), factor = (1.0 - strays) * weight_[j] / (kind ? 1.0 : sd_[j]);
      Lanes* score = &scores_[i * batches_];
      sum = 0.0;
      for (int b = 0; b < batches_; ++b) {
        score[b] = factor * root[b] * (bin[b].*moment[kind] - seen * mixture_[b]);
        sum += bins_.count(b) * root[b] * score[b];
      }
      step_[i] = pull_[i] - worth_ * sum.sum();
    }
    const double fish = worth_ * bins_.total;
    for (int i = 0, ij = 0; i < size_; ++i) {
      for (int j = 0; j <= i; ++j, ++ij) {
        Lanes sum = 0.0;
        for (int b = 0; b < batches_; ++b)
          sum += scores_[i * batches_ + b] * scores_[j * batches_ + b];
        information_[ij] = fish * sum.sum();
      }
    }
    factor_ = information_;
    for (int i = 0; i < size_; ++i) {
      const int first = i - i % cohorts_;
      for (int j = first; j <= i; ++j) factor_[triangle_size(i) + j] += prior_row(i)[j - first];
    }
    factorise(factor_.data(), size_);
    solve_lower(factor_.data(), size_, step_.data());
    double decrement = 0.0;
    for (int i = 0; i < size_; ++i) {
      const double inverse_pivot = factor_[triangle_index(i, i)];
      decrement += square(step_[i]) * inverse_pivot, step_[i] *= inverse_pivot;
    }
    solve_upper(factor_.data(), size_, step_.data());
    return decrement;
  }

  // At least 1. A step may move a mean by one sd, and about as far in a log sd or a log weight.
  double stride_of_step() const {
    double stride = 1.0;
    for (int j = 0; j < cohorts_; ++j) {
      stride = std::max({stride, std::abs(step_[j]) / sd_[j], 2.0 * std::abs(step_[cohorts_ + j]),
                         0.5 * std::abs(step_[2 * cohorts_ + j])});
    }
    return stride;
  }

  LaneBins bins_;
  int bin_count_, batches_, cohorts_, size_;
  double worth_, saturated_ = 0.0, prior_volume_ = 0.0;
  std::vector<BinMoments> moments_;
  std::vector<Lanes> real_, mixture_, chance_, scores_, work_;
  std::vector<double> weight_, sd_, mu_, prior_, pull_, step_, information_, factor_;
};

}  // namespace annuli
