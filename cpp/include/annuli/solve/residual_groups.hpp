// The summaries by which a fit's residuals are screened.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace annuli {

// The upper median.
inline double middle(std::vector<double> values) {
  const auto at = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

// Replaces each value by its distance from their median, and returns the sd that those imply.
inline double to_distances(std::vector<double>& values) {
  constexpr double mad_to_sd = 1.4826;
  const double centre = middle(values);
  for (double& value : values) value = std::abs(value - centre);
  return mad_to_sd * middle(values);
}

// Each score against the median and spread of its group, which gross errors do not move. A small
// group has the median of all, and the spread of the group before it.
inline void within_groups(std::span<const double> scores, std::span<const std::ptrdiff_t> groups,
                          int count, double overall, std::span<double> robust) {
  constexpr std::size_t fewest = 10;
  std::vector<std::vector<double>> members(count);
  for (std::size_t i = 0; i < scores.size(); ++i) members[groups[i]].push_back(scores[i]);
  std::vector<double> spread(count);
  for (int g = 0; g < count; ++g) {
    spread[g] = members[g].size() >= fewest ? std::max(to_distances(members[g]), overall)
                : g                         ? spread[g - 1]
                                            : overall;
  }
  std::vector<std::size_t> next(count);
  for (std::size_t i = 0; i < scores.size(); ++i) {
    const auto g = groups[i];
    robust[i] =
        (members[g].size() >= fewest ? members[g][next[g]++] : robust[i] * overall) / spread[g];
  }
}

// Cuts midway between equal shares and equal widths, so that the few old fish get groups of their
// own. `ordered` holds the same positions in rising order.
inline void position_groups(std::span<const double> positions, std::span<const double> ordered,
                            int count, std::span<std::ptrdiff_t> groups) {
  std::vector<double> cuts;
  for (int i = 1; i < count; ++i) {
    const double share = double(i) / count,
                 even = ordered.front() + share * (ordered.back() - ordered.front());
    cuts.push_back(0.5 * (ordered[std::size_t(share * ordered.size())] + even));
  }
  for (std::size_t i = 0; i < positions.size(); ++i) {
    groups[i] = 0;
    for (const double cut : cuts) groups[i] += cut < positions[i];
  }
}

}  // namespace annuli
