/// Text as people type it into cells.
#pragma once

#include <string>
#include <string_view>

namespace codigest {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);

/// Typographic spaces, minus signs and exponents, and full-width forms, as their ASCII kin.
std::string plain_characters(std::string_view text);

/// Lower case, without spaces and punctuation: "CO2/CH4" and "co2_ch4" are one name.
std::string folded(std::string_view name);

/// In quotes, and cut short if it is long.
std::string shown(std::string_view cell);

}  // namespace codigest
