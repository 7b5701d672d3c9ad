// Lets Ctrl-C through while a kernel runs without the GIL.
#pragma once

#include <pybind11/pybind11.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace annuli::bindings {

// One for each call of a kernel, whose threads all call it between pieces of work. Only the calling
// thread can ask Python; the others learn the answer from it.
class Interrupts {
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds interval{100};

 public:
  void operator()() {
    if (stopped_) std::rethrow_exception(signal_);
    if (std::this_thread::get_id() != caller_ || Clock::now() < next_) return;
    pybind11::gil_scoped_acquire held;
    next_ = Clock::now() + interval;
    if (PyErr_CheckSignals() == 0) return;
    signal_ = std::make_exception_ptr(pybind11::error_already_set());
    stopped_ = true;
    std::rethrow_exception(signal_);
  }

 private:
  const std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point next_ = Clock::now() + interval;
  std::exception_ptr signal_;
  std::atomic<bool> stopped_{false};
};

}  // namespace annuli::bindings
