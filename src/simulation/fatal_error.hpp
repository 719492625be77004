#pragma once

#include <exception>
#include <string>
#include <utility>

namespace codigest {

/// A mistake in a kind's own code. It is no result of the run that met it, so that run stays
/// pending and the command ends. It is no std::runtime_error, which stands for numerical trouble.
class FatalError : public std::exception {
 public:
  explicit FatalError(std::string text) : text_(std::move(text)) {}
  const char* what() const noexcept override { return text_.c_str(); }

 private:
  std::string text_;
};

}  // namespace codigest
