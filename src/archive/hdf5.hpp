/// HDF5's C interface with owned handles and exceptions. No header outside this folder includes it.
#pragma once

#include <hdf5.h>

#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "archive/format.hpp"

namespace codigest::hdf5 {

/// Its message is the deepest cause on HDF5's error stack.
class Error : public std::runtime_error {
 public:
  Error();
};

/// Passes on what an HDF5 function returned, unless that is its sign of failure.
template <class Result>
Result checked(Result result) {
  if (result < 0) throw Error();
  return result;
}

/// Owns an identifier of any kind.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(checked(id)) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&&) = delete;
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

/// How every file is opened: without HDF5's lock, which would shut readers out during a run.
/// Also keeps HDF5 from printing its errors, so call it first.
Handle file_access();

bool is_hdf5(const char* file, hid_t access);

Handle type_of(Element element);
/// Variable-length UTF-8: netCDF cannot read strings of a fixed length.
Handle text_type();
Handle space_of(const std::vector<hsize_t>& shape);
std::vector<hsize_t> shape_of(hid_t dataset);

/// In alphabetical order.
std::vector<std::string> member_names(hid_t group);

void set_attribute(hid_t object, const char* name, hid_t type, const std::vector<hsize_t>& shape,
                   const void* values);
void set_attribute(hid_t object, const char* name, int number);
void set_attribute(hid_t object, const char* name, const std::string& text);
void set_attribute(hid_t object, const char* name, const std::vector<std::string>& texts);

/// An attribute that is absent reads as 0, or as empty.
int integer_attribute(hid_t object, const char* name);
std::string text_attribute(hid_t object, const char* name);
std::vector<std::string> texts_attribute(hid_t object, const char* name);

/// What HDF5 writes texts from. They must outlive it.
std::vector<const char*> pointers_to(const std::vector<std::string>& texts);
/// Copies the texts that HDF5 has read, and frees them.
std::vector<std::string> take_texts(const std::vector<char*>& pointers);

}  // namespace codigest::hdf5
