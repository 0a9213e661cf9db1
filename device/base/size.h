// Sizes and counts as people type and read them.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace hwfs {

// K, M, G, T and KiB ... are binary, in either case; kB, MB ... are decimal; fractions work.
// A bare number counts units of `bare_unit_bytes`. Throws on anything else.
uint64_t parse_size(std::string_view text, uint64_t bare_unit_bytes = 1);

// A decimal number from 0 to `largest`. `what` names it in the error.
uint64_t parse_number(std::string_view text, uint64_t largest, std::string_view what);

// "512 B", "4 KiB", "1.5 GiB".
std::string format_size(uint64_t size_bytes);

// For a size that may be typed back: "1536M (1.5 GiB)".
std::string format_exact_size(uint64_t size_bytes);

}  // namespace hwfs
