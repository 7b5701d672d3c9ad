// Length bins, checked once and kept.
#pragma once

#include "arrays.hpp"

namespace annuli::bindings {

struct Bins {
  std::vector<double> lower, upper, count;

  Bins(const Array& lowers, const Array& uppers, const Array& counts)
      : lower(owned(view(lowers, "lower"))),
        upper(owned(view(uppers, "upper"))),
        count(owned(finite_view(counts, "count", lower.size()))) {
    require(!lower.empty() && upper.size() == lower.size(), "bins",
            "need a lower and an upper edge each");
    for (std::size_t i = 0; i < lower.size(); ++i) {
      require(lower[i] < upper[i] && (std::isfinite(lower[i]) || std::isfinite(upper[i])), "bins",
              "need lower < upper, one of them finite");
      require(count[i] >= 0.0, "count", "must not be negative");
    }
    require(*std::max_element(count.begin(), count.end()) > 0.0, "bins", "must hold fish");
  }

  BinColumns columns() const { return {lower, upper, count}; }
};

}  // namespace annuli::bindings
