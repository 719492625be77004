/// One function for each of our parsers, which takes any bytes. Refusing them by InputError is
/// right. Any other exception is a finding, as is a crash, a hang or a property that does not hold.
#pragma once

#include <string_view>

namespace codigest::fuzz {

/// `target` is one of "dates", "units", "encodings", "tables" and "spreadsheets".
void parse(std::string_view target, std::string_view bytes);

}  // namespace codigest::fuzz
