/// How the engine, which runs without the GIL, calls a user's Python code.
#pragma once

#include <memory>

#include "python/values.hpp"
#include "simulation/fatal_error.hpp"

namespace codigest::python {

/// Gives a thread of the engine one Python state for all its life. A new one for each call would
/// cost more than a small controller does, and would lose what a library keeps for each thread.
class ThreadState {
 public:
  ThreadState() {
    if (PyGILState_GetThisThreadState() != nullptr) return;
    PyGILState_Ensure();
    state_ = PyEval_SaveThread();
  }
  ThreadState(const ThreadState&) = delete;
  ThreadState& operator=(const ThreadState&) = delete;
  ~ThreadState() {
    if (state_ == nullptr) return;
    PyEval_RestoreThread(state_);
    PyGILState_Release(PyGILState_UNLOCKED);
  }

 private:
  PyThreadState* state_ = nullptr;
};

inline void keep_thread_state() { thread_local const ThreadState state; }

/// Returns `work()`, done with the GIL. What Python raises ends the command.
template <class Work>
auto in_python(const Work& work) {
  keep_thread_state();
  const nb::gil_scoped_acquire gil;
  try {
    return work();
  } catch (const nb::python_error& error) {
    throw FatalError(error.what());
  }
}

/// An object that the engine may copy and drop without the GIL.
using Held = std::shared_ptr<const nb::object>;

inline Held hold(nb::object object) {
  return {new nb::object(std::move(object)), [](const nb::object* held) {
            const nb::gil_scoped_acquire gil;
            delete held;
          }};
}

}  // namespace codigest::python
