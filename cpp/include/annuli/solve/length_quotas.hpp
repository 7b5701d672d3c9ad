// Whether lengths look as if a set number of fish was taken from each class.
//
// Such a quota shows as many classes that tie at the greatest count, m. In a sample taken without
// regard to length, counts are about Poisson, and no mean makes exactly m likelier than m itself
// does. So the binomial tail of the ties, at that probability, bounds their chance from above.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

namespace annuli {

struct Quota {
  double width = 0.0, chance = 1.0;
  int fish = 0, full_classes = 0;
};

// `ordered` are the lengths in rising order. Classes start at multiples of the width.
inline Quota quota_at(std::span<const double> ordered, double width) {
  constexpr int least_quota = 3;
  Quota found{width};
  int classes = 0;
  for (auto first = ordered.begin(); first != ordered.end(); ++classes) {
    const double next = (std::floor(*first / width + 1e-9) + 1.0 - 1e-9) * width;
    const auto end = std::lower_bound(first + 1, ordered.end(), next);
    if (const int count = int(end - first); count >= found.fish)
      found.full_classes = count > found.fish ? 1 : found.full_classes + 1, found.fish = count;
    first = end;
  }
  if (found.fish < least_quota || found.full_classes < 3) return found;
  const double m = found.fish;
  double log_tie = m * std::log(m) - m, log_ways = 0.0;
  for (int i = 2; i <= found.fish; ++i) log_tie -= std::log(i);
  found.chance = 0.0;
  for (int ties = 1; ties <= classes; ++ties) {
    log_ways += std::log((classes - ties + 1.0) / ties);
    if (ties >= found.full_classes)
      found.chance +=
          std::exp(log_ways + ties * log_tie + (classes - ties) * std::log1p(-std::exp(log_tie)));
  }
  return found;
}

// The clearest quota among the round widths that give 4 to 200 classes. Its chance allows for that
// choice.
inline Quota clearest_quota(std::span<const double> ordered) {
  Quota best;
  const double range = ordered.empty() ? 0.0 : ordered.back() - ordered.front();
  if (!(range > 1e-100 && range < 1e100)) return best;
  int tried = 0;
  for (double unit = std::pow(10.0, std::floor(std::log10(range / 200))); unit < range;
       unit *= 10) {
    for (const double factor : {1.0, 2.0, 2.5, 3.0, 4.0, 5.0}) {
      if (range / (factor * unit) < 4 || range / (factor * unit) > 200) continue;
      ++tried;
      if (const Quota found = quota_at(ordered, factor * unit); found.chance <= best.chance)
        best = found;
    }
  }
  best.chance *= std::max(tried, 1);
  return best;
}

}  // namespace annuli
