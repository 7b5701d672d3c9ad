#include "annuli/likelihoods/stock_status.hpp"
#include "annuli/simd/normal.hpp"
#include "annuli/simd/tangent.hpp"
#include "kernels.hpp"

namespace annuli {

// The template runs once for every few directions.
void stock_history(const StockDesign& design, const StockExchange& arrays, bool in_detail) {
  constexpr int at_once = 48;
  using Number = Tangent<at_once>;
  [[maybe_unused]] const FlushToZero flush;
  const int columns = 1 + arrays.directions;
  for (int first = 0; first < std::max(arrays.directions, 1); first += at_once) {
    const int count = std::min(at_once, arrays.directions - first);
    StockInputs<Number> inputs;
    inputs.for_each(design, [&](const char* name, std::vector<Number>& numbers, int) {
      const Column given = arrays.input(name);
      for (std::size_t row = 0; row < given.size(); row += columns)
        std::copy_n(given.data() + row + 1 + first, count,
                    numbers.emplace_back(given[row]).directions());
    });
    const auto put = [&](const char* name, const std::vector<Number>& numbers) {
      double* row = arrays.output(name, numbers.size()).data();
      for (const Number& number : numbers) {
        row[0] = number.value, std::copy_n(number.directions(), count, row + 1 + first);
        row += columns;
      }
    };
    const StockHistory<Number> history(design, inputs, in_detail);
    history.out.for_each(put);
    put("nll", {stock_nll(design, history.out)});
  }
}

}  // namespace annuli
