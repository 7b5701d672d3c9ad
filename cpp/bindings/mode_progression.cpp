#include "annuli/likelihoods/mode_progression.hpp"

#include "arrays.hpp"

namespace annuli::bindings {
namespace {

// Summed over years: log det V, and X' V^-1 X for the rows X of `columns`, each as its value,
// gradient and Hessian triangle in the four variances. Also V^-1 times the first row.
py::tuple modes_by_year(const std::vector<std::size_t>& starts, const Array& age_groups,
                        const Array& intervals, const Array& ses, const Array& variances,
                        const Array& columns) {
  using Number = Dual<double, 4>;
  constexpr std::size_t entries = 15;
  const Column se = finite_view(ses, "se"), variance = finite_view(variances, "variances", 4);
  const std::size_t n = se.size(), count = columns.ndim() == 2 ? columns.shape(0) : 0;
  const Column age_group = finite_view(age_groups, "age_group", n),
               interval = finite_view(intervals, "interval", n),
               x = finite_matrix(columns, "columns", count, n);
  require(count > 0 && starts.size() > 1 && std::ranges::is_sorted(starts) && starts.front() == 0 &&
              starts.back() == n,
          "year_starts", "must run from 0 to the number of modes");
  Array determinant = new_array(entries), products = new_array(count, count, entries),
        solved = new_array(n);
  const Output determinant_out = output(determinant), products_out = output(products),
               solved_out = output(solved);
  without_gil([&] {
    const auto variable = [&](int i) { return Number::variable(variance[i], i); };
    Number log_determinant(0.0);
    std::vector<Number> sums(triangle_size(int(count)), Number(0.0));
    for (std::size_t y = 0; y + 1 < starts.size(); ++y) {
      std::vector<DatedMode> modes;
      for (std::size_t i = starts[y]; i < starts[y + 1]; ++i)
        modes.push_back({age_group[i], interval[i], se[i]});
      const YearOfModes<Number> year(modes, {variable(0), variable(1), variable(2), variable(3)});
      log_determinant += year.log_determinant();
      std::vector<std::vector<Number>> white;
      for (std::size_t a = 0; a < count; ++a) {
        const Column row = x.subspan(a * n + starts[y], modes.size());
        const std::vector<Number> column(row.begin(), row.end());
        white.push_back(year.whitened(column));
        for (std::size_t b = 0; b <= a; ++b)
          sums[triangle_index(int(a), int(b))] += year.product(white[a], white[b]);
        if (a == 0)
          std::ranges::transform(year.solved(column), solved_out.begin() + starts[y],
                                 &Number::value);
      }
    }
    const auto write = [](const Number& number, double* out) {
      *out = number.value;
      std::ranges::copy(number.hessian, std::ranges::copy(number.gradient, out + 1).out);
    };
    write(log_determinant, determinant_out.data());
    for (std::size_t i = 0; i < count * count; ++i)
      write(sums[triangle_index(int(i / count), int(i % count))], &products_out[i * entries]);
  });
  return py::make_tuple(determinant, products, solved);
}

}  // namespace

void bind_mode_progression(py::module_& module) { module.def("modes_by_year", &modes_by_year); }

}  // namespace annuli::bindings
