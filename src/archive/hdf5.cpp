#include "archive/hdf5.hpp"

namespace codigest::hdf5 {
namespace {

std::string deepest_cause() {
  std::string cause = "unknown HDF5 error";
  const auto keep = [](unsigned /*depth*/, const H5E_error2_t* error, void* kept) -> herr_t {
    if (error->desc != nullptr) *static_cast<std::string*>(kept) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_DOWNWARD, keep, &cause);
  // A failed system call comes with lines of internals around the words that matter.
  constexpr std::string_view opening = "error message = '";
  if (const std::size_t at = cause.find(opening); at != std::string::npos) {
    cause.erase(0, at + opening.size());
    cause = cause.substr(0, cause.find('\''));
  }
  return cause;
}

template <class T>
std::vector<T> read_attribute(hid_t object, const char* name, hid_t type) {
  if (checked(H5Aexists(object, name)) == 0) return {};
  const Handle attribute(H5Aopen(object, name, H5P_DEFAULT));
  const Handle space(H5Aget_space(attribute));
  std::vector<T> values(static_cast<std::size_t>(checked(H5Sget_simple_extent_npoints(space))));
  if (!values.empty()) checked(H5Aread(attribute, type, values.data()));
  return values;
}

}  // namespace

Error::Error() : std::runtime_error(deepest_cause()) {}

Handle file_access() {
  // After a file could not be written, HDF5 1.10 crashes in the clean-up that it runs at exit.
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_file_locking(access, false, true));
  // HDF5 2 defaults to a newer format. Every build must write the one that survives a kill.
  checked(H5Pset_libver_bounds(access, H5F_LIBVER_EARLIEST, H5F_LIBVER_LATEST));
  return access;
}

bool is_hdf5(const char* file, [[maybe_unused]] hid_t access) {
#if H5_VERSION_GE(1, 12, 0)
  return H5Fis_accessible(file, access) > 0;
#else
  return H5Fis_hdf5(file) > 0;
#endif
}

Handle type_of(Element element) {
  if (element == Element::number) return Handle(H5Tcopy(H5T_NATIVE_DOUBLE));
  if (element == Element::code) return Handle(H5Tcopy(H5T_NATIVE_INT8));
  if (element == Element::integer) return Handle(H5Tcopy(H5T_NATIVE_INT32));
  Handle letter(H5Tcopy(H5T_C_S1));
  // With the default padding, the one byte would be taken for the terminating zero.
  checked(H5Tset_strpad(letter, H5T_STR_NULLPAD));
  return letter;
}

std::vector<std::string> member_names(hid_t group) {
  std::vector<std::string> names;
  const auto keep = [](hid_t /*group*/, const char* name, const H5L_info_t* /*link*/, void* kept) {
    static_cast<std::vector<std::string>*>(kept)->emplace_back(name);
    return 0;
  };
  checked(H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, nullptr, keep, &names));
  return names;
}

Handle text_type() {
  Handle type(H5Tcopy(H5T_C_S1));
  checked(H5Tset_size(type, H5T_VARIABLE));
  checked(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

Handle space_of(const std::vector<hsize_t>& shape) {
  if (shape.empty()) return Handle(H5Screate(H5S_SCALAR));
  return Handle(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
}

std::vector<hsize_t> shape_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  std::vector<hsize_t> shape(static_cast<std::size_t>(checked(H5Sget_simple_extent_ndims(space))));
  checked(H5Sget_simple_extent_dims(space, shape.data(), nullptr));
  return shape;
}

void set_attribute(hid_t object, const char* name, hid_t type, const std::vector<hsize_t>& shape,
                   const void* values) {
  const Handle attribute(H5Acreate2(object, name, type, space_of(shape), H5P_DEFAULT, H5P_DEFAULT));
  checked(H5Awrite(attribute, type, values));
}

void set_attribute(hid_t object, const char* name, int number) {
  set_attribute(object, name, H5T_NATIVE_INT, {}, &number);
}

void set_attribute(hid_t object, const char* name, const std::string& text) {
  const char* letters = text.c_str();
  set_attribute(object, name, text_type(), {}, &letters);
}

void set_attribute(hid_t object, const char* name, const std::vector<std::string>& texts) {
  if (texts.empty()) return;
  set_attribute(object, name, text_type(), {texts.size()}, pointers_to(texts).data());
}

int integer_attribute(hid_t object, const char* name) {
  const std::vector<int> numbers = read_attribute<int>(object, name, H5T_NATIVE_INT);
  return numbers.empty() ? 0 : numbers.front();
}

std::string text_attribute(hid_t object, const char* name) {
  const std::vector<std::string> texts = texts_attribute(object, name);
  return texts.empty() ? std::string() : texts.front();
}

std::vector<std::string> texts_attribute(hid_t object, const char* name) {
  return take_texts(read_attribute<char*>(object, name, text_type()));
}

std::vector<const char*> pointers_to(const std::vector<std::string>& texts) {
  std::vector<const char*> pointers;
  pointers.reserve(texts.size());
  for (const std::string& text : texts) pointers.push_back(text.c_str());
  return pointers;
}

std::vector<std::string> take_texts(const std::vector<char*>& pointers) {
  std::vector<std::string> texts;
  texts.reserve(pointers.size());
  for (char* pointer : pointers) {
    texts.emplace_back(pointer != nullptr ? pointer : "");
    H5free_memory(pointer);
  }
  return texts;
}

}  // namespace codigest::hdf5
