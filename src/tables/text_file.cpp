#include "tables/text_file.hpp"

#include <fmt/format.h>
#include <utf8.h>

#include <algorithm>
#include <cerrno>
#include <fstream>

#include "codigest/settings.hpp"

namespace codigest {
namespace {

std::string from_utf16(std::string_view bytes, bool big_endian, std::string_view name) {
  std::u16string units;
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    const auto first = static_cast<unsigned char>(bytes[at]);
    const auto second = static_cast<unsigned char>(bytes[at + 1]);
    units += static_cast<char16_t>(big_endian ? first << 8U | second : second << 8U | first);
  }
  const std::string damaged = fmt::format("{}: is damaged UTF-16; save it again as UTF-8", name);
  if (bytes.size() % 2 != 0) throw InputError(damaged);
  try {
    return utf8::utf16to8(units);
  } catch (const utf8::invalid_utf16&) {
    throw InputError(damaged);
  }
}

/// Windows-1252 has the same codes as Unicode, except for the 32 that start at 0x80.
std::string from_windows_1252(std::string_view bytes) {
  constexpr std::u16string_view from_0x80 =
      u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(from_0x80.size() == 32);
  std::string text;
  for (const char byte : bytes) {
    const char32_t code = static_cast<unsigned char>(byte);
    utf8::append(code >= 0x80 && code < 0xA0 ? from_0x80[code - 0x80] : code,
                 std::back_inserter(text));
  }
  return text;
}

std::string to_utf8(std::string_view bytes, std::string_view name,
                    std::set<std::string>& warnings) {
  // UTF-16 without a byte-order mark is recognised by the zero byte of its first ASCII character.
  const bool two = bytes.size() >= 2;
  if (bytes.starts_with("\xFF\xFE") || (two && bytes[0] != 0 && bytes[1] == 0)) {
    return from_utf16(bytes, false, name);
  }
  if (bytes.starts_with("\xFE\xFF") || (two && bytes[0] == 0 && bytes[1] != 0)) {
    return from_utf16(bytes, true, name);
  }
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);
  if (is_utf8(bytes)) return std::string(bytes);
  warnings.insert(
      fmt::format("{}: is not UTF-8, so it was read as Windows-1252, which may give the wrong "
                  "letters; save it as UTF-8",
                  name));
  return from_windows_1252(bytes);
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path, std::size_t most_bytes) {
  const auto failure = [&](const std::string& problem) {
    return InputError(fmt::format("{}: {}", path.string(), problem));
  };
  std::error_code error;
  const auto status = std::filesystem::status(path, error);
  if (error) throw failure("cannot be read: " + error.message());
  if (is_directory(status)) throw failure("is a folder, not a file");
  // Opening a pipe or a device could wait for ever.
  if (!is_regular_file(status)) throw failure("is not a regular file");
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  if (error) throw failure("cannot be read: " + error.message());
  if (size > most_bytes) {
    throw failure(fmt::format("has {} bytes; the limit is {} MiB", size, most_bytes >> 20U));
  }
  std::string bytes(size, '\0');
  std::ifstream file(path, std::ios::binary);
  if (!file) throw failure("cannot be read: " + std::generic_category().message(errno));
  if (!file.read(bytes.data(), static_cast<std::streamsize>(size))) {
    throw failure("cannot be read to its end");
  }
  return bytes;
}

std::string decode(std::string_view bytes, std::string_view name, std::set<std::string>& warnings) {
  if (bytes.starts_with("PK\3\4"))
    throw InputError(fmt::format("{}: is a workbook, not text", name));
  if (bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(fmt::format(
        "{}: is an old or an encrypted workbook; save it as .xlsx without a password, or as CSV",
        name));
  }
  std::string text = to_utf8(bytes, name, warnings);
  if (text.starts_with("\uFEFF")) text.erase(0, 3);
  if (text.ends_with('\x1A')) text.pop_back();  // the end-of-file mark of DOS
  if (const auto zero = std::find(text.begin(), text.end(), '\0'); zero != text.end()) {
    throw InputError(fmt::format("{}:{}: holds a zero byte, so it is damaged or is not text", name,
                                 1 + std::count(text.begin(), zero, '\n')));
  }
  return text;
}

std::string unify_line_ends(std::string_view text) {
  std::string unified;
  unified.reserve(text.size());
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] != '\r') {
      unified += text[at];
    } else if (!text.substr(at).starts_with("\r\n") && !text.substr(at).starts_with("\r\r\n")) {
      unified += '\n';
    }
  }
  return unified;
}

char32_t take_character(std::string_view& text) {
  auto next = text.begin();
  const char32_t code = utf8::next(next, text.end());
  text = {next, text.end()};
  return code;
}

bool is_utf8(std::string_view text) { return utf8::is_valid(text); }

}  // namespace codigest
