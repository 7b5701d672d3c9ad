// Counts by bin from classes, such as ages, whose chances of each bin are known.
//
// With shares q = softmax(c) of the classes' log sizes c, and p = key q, the nll is
// -sum weight log(p + delta). The first two templates say so for any number type. The last is the
// same for the driver's numbers, with the partial derivatives in c worked out, as Stan Math does
// it. With r = weight / (p + delta), G = key' r and D = G - q'G,
//
//   gradient = -q D,     Hessian = J W J - diag(q D) + q q' (D_a + D_b),
//
// where J = diag(q) - q q' and W = key' diag(r / (p + delta)) key.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "annuli/blocks/scalars.hpp"
#include "annuli/blocks/total.hpp"

namespace annuli {

template <class T, class Weights>
void add_multinomial(T& nll, const std::vector<T>& proportions, const Weights& weight,
                     double delta) {
  for (std::size_t bin = 0; bin < std::size_t(weight.size()); ++bin)
    nll -= weight[bin] * log(proportions[bin] + delta);
}

// `key[bin * classes + class]` is the chance of a bin in a class.
template <class T, class Key, class Weights>
void add_keyed_multinomial(T& nll, const std::vector<T>& log_size, const Key& key,
                           const Weights& weight, double delta) {
  const std::size_t classes = log_size.size();
  std::vector<T> size, proportions;
  T total(0.0);
  for (const T& c : log_size) total += size.emplace_back(exp(c));
  for (std::size_t bin = 0; bin < std::size_t(weight.size()); ++bin) {
    T expected(0.0);
    for (std::size_t a = 0; a < classes; ++a) expected += key[bin * classes + a] * size[a];
    proportions.push_back(expected / total);
  }
  add_multinomial(nll, proportions, weight, delta);
}

// A class reaches a few neighbouring bins only, and a bin is reached by a few neighbouring classes.
class BandedKey {
 public:
  struct Band {
    int first, last;
  };

  // Chances below `negligible` count as zero.
  BandedKey(const std::vector<double>& key, int classes, double negligible)
      : by_bin_(key), by_class_(key.size()), classes_(classes), bins_(int(key.size()) / classes) {
    for (int i = 0; i < int(key.size()); ++i) by_class_[i % classes * bins_ + i / classes] = key[i];
    const auto band = [negligible](const double* chance, int count) {
      Band found{0, count};
      while (found.first < count && chance[found.first] <= negligible) ++found.first;
      while (found.last > found.first && chance[found.last - 1] <= negligible) --found.last;
      return found;
    };
    for (int bin = 0; bin < bins_; ++bin) classes_in.push_back(band(of_bin(bin), classes));
    for (int a = 0; a < classes; ++a) bins_of.push_back(band(of_class(a), bins_));
  }

  double operator[](std::size_t i) const { return by_bin_[i]; }
  const double* of_bin(int bin) const { return &by_bin_[bin * classes_]; }
  const double* of_class(int a) const { return &by_class_[a * bins_]; }
  std::vector<Band> classes_in, bins_of;

 private:
  std::vector<double> by_bin_, by_class_;
  int classes_, bins_;
};

// With the largest exponent taken out, so that none overflows.
template <class S, int K>
void softmax(const std::vector<Sparse<S, K>>& log_size, S* shares) {
  auto top = value_of(log_size[0].value);
  for (const auto& c : log_size) top = max(top, value_of(c.value));
  S total(0.0);
  for (std::size_t a = 0; a < log_size.size(); ++a) {
    const S below_top = log_size[a].value - top;
    total += shares[a] = exp(if_below(below_top, -200.0, S(-200.0), below_top));
  }
  const S inverse = 1.0 / total;
  for (std::size_t a = 0; a < log_size.size(); ++a) shares[a] = shares[a] * inverse;
}

template <class S, int K, class Weights>
void add_keyed_multinomial(Total<S>& nll, const std::vector<Sparse<S, K>>& log_size,
                           const BandedKey& key, const Weights& weight, double delta) {
  const int classes = int(log_size.size()), bins = int(weight.size());
  nll.scratch.resize(3 * classes + 2 * bins + nll.size + triangle_size(classes));
  S *q = nll.scratch.data(), *slope = q + classes, *centring = slope + classes,
    *r = centring + classes, *r_over_p = r + bins, *through = r_over_p + bins,
    *bend = through + nll.size;
  softmax(log_size, q);
  for (int bin = 0; bin < bins; ++bin) {
    const double* chance = key.of_bin(bin);
    S p(delta + 1e-100);
    for (int a = key.classes_in[bin].first; a < key.classes_in[bin].last; ++a)
      p += q[a] * chance[a];
    if (nll.wants_value) nll.value -= log(p) * weight[bin];
    if (!nll.size) continue;
    const S inverse = 1.0 / p;
    r[bin] = inverse * weight[bin], r_over_p[bin] = r[bin] * inverse;
  }
  if (!nll.size) return;
  S mean_slope(0.0), mean_bend(0.0);
  for (int a = 0; a < classes; ++a) {
    const double* chance = key.of_class(a);
    S sum(0.0);
    for (int bin = key.bins_of[a].first; bin < key.bins_of[a].last; ++bin)
      sum += r[bin] * chance[bin];
    slope[a] = sum, mean_slope += q[a] * sum;
  }
  for (int a = 0; a < classes; ++a)
    nll.add_derivatives(log_size[a], q[a] * (mean_slope - slope[a]));
  if (!nll.wants_hessian) return;

  // Two classes at once, so that the sums do not wait for each other.
  for (int a = 0; a < classes; ++a) {
    for (int b = 0; b <= a; b += 2) {
      const int c = std::min(b + 1, a);
      const double *of_a = key.of_class(a), *of_b = key.of_class(b), *of_c = key.of_class(c);
      const auto &in_a = key.bins_of[a], &in_b = key.bins_of[b], &in_c = key.bins_of[c];
      const int last = std::min(in_a.last, std::max(in_b.last, in_c.last));
      S with_b(0.0), with_c(0.0);
      for (int bin = std::max(in_a.first, std::min(in_b.first, in_c.first)); bin < last; ++bin) {
        const S each = r_over_p[bin] * of_a[bin];
        with_b += each * of_b[bin], with_c += each * of_c[bin];
      }
      bend[triangle_size(a) + b] = with_b, bend[triangle_size(a) + c] = with_c;
    }
  }
  for (int a = 0; a < classes; ++a) {
    S sum(0.0);
    for (int b = 0; b < classes; ++b) sum += bend[triangle_index(a, b)] * q[b];
    centring[a] = sum, mean_bend += q[a] * sum;
  }
  for (int a = 0, ab = 0; a < classes; ++a) {
    centring[a] = slope[a] - mean_slope - centring[a] + 0.5 * mean_bend;
    for (int b = 0; b <= a; ++b, ++ab)
      bend[ab] = q[a] * q[b] * (bend[ab] + centring[a] + centring[b]);
    bend[ab - 1] += q[a] * (mean_slope - slope[a]);
  }
  for (int a = 0; a < classes; ++a) {
    const Sparse<S, K>& u = log_size[a];
    const int reach = u.size ? u.index[u.size - 1] + 1 : 0;
    std::fill_n(through, reach, S(0.0));
    for (int b = 0; b < classes; ++b) {
      const Sparse<S, K>& c = log_size[b];
      for (int j = 0; j < c.size && c.index[j] < reach; ++j)
        through[c.index[j]] += bend[triangle_index(a, b)] * c.gradient[j];
    }
    for (int i = 0; i < u.size; ++i) {
      S* out = &nll.hessian[triangle_size(u.index[i])];
      for (int j = 0; j <= u.index[i]; ++j) out[j] += u.gradient[i] * through[j];
    }
  }
}

}  // namespace annuli
