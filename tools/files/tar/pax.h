// The records of pax extended headers, which override or add to the fields of a member's own header.
#pragma once

#include "tools/files/tree.h"

namespace hwfs::tools::tar {

// A local header is for the next member, and a global one for all that follow it.
enum class Scope { local, global };

class PaxRecords {
 public:
  // Takes the place of the last header of its scope, and not only of the keys that it repeats, as in GNU tar.
  void parse(std::string_view header, Scope scope);
  void forget_local() { local_.clear(); }

  // An empty value deletes its key.
  std::optional<std::string_view> text(std::string_view key) const;
  std::optional<uint64_t> number(std::string_view key) const;
  std::optional<format::Time> time(std::string_view key) const;
  format::ExtendedAttributes xattrs() const;

 private:
  using Records = std::map<std::string, std::string, std::less<>>;

  Records local_;
  Records global_;
};

// A whole number from 0 to INT64_MAX. `what` names it in the error.
uint64_t parse_decimal(std::string_view text, std::string_view what);

}  // namespace hwfs::tools::tar
