// The syntax of a DEVICE argument: [KIND:]ARGUMENT[,KEY=VALUE]...
#include <fmt/format.h>

#include <fstream>
#include <ranges>

#include "device/base/parse.h"
#include "device/base/size.h"
#include "device/nbd/uri.h"
#include "device/system/kinds.h"

namespace hwfs::device {
namespace {

namespace fs = std::filesystem;
constexpr size_t kNone = std::string_view::npos;
constexpr size_t kMaxNameBytes = 64 * kKiB;
constexpr std::string_view kBuiltInPrefix = "system:";

struct NameParts {
  const Kind* kind = nullptr;  // Null for a bare path, and for a built-in system.
  std::string_view argument;
  std::vector<std::pair<std::string_view, std::string_view>> options;  // The last comes first.
  std::string_view options_text;
};

bool has_key(const Parameters& parameters, std::string_view key) {
  return std::ranges::find(parameters, key, &Parameter::key) != parameters.end();
}

bool is_system_key(std::string_view key) {
  SystemParameters system;
  return has_key(parameters_of(system), key);
}

// "nfs:x" is more likely a mistaken kind of device than a file, so such a file must be named "./nfs:x".
const Kind* kind_in(std::string_view name) {
  if (name.starts_with(kBuiltInPrefix)) return nullptr;
  if (const std::string_view word = name.substr(0, name.find(':'));
      word != name && word != lower_case(word) && find_kind(lower_case(word)) != nullptr) {
    refuse(EINVAL, "kinds of device are in lower case; write {}: or, for a file of that name, ./{}", lower_case(word),
           name);
  }
  const size_t colon = name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789+");
  if (colon == 0 || colon == kNone || name[colon] != ':') return nullptr;
  if (const Kind* kind = find_kind(name.substr(0, colon))) return kind;
  refuse(EINVAL, "'{}' is not a kind of device; use one of {}: {} or a path, and write ./{} for a file of that name",
         name.substr(0, colon + 1), fmt::join(kind_names(), ": "), kBuiltInPrefix, name);
}

bool holds_devices(const Kind& kind) { return kind.argument == Argument::members || kind.argument == Argument::device; }

bool is_known_key(const Kind* kind, std::string_view key) {
  bool is_own = false;
  if (kind != nullptr) kind->with_parameters([&](const Parameters& own) { is_own = has_key(own, key); });
  return is_own || is_system_key(key);
}

// A file's name may hold commas, so only the system's keys are split off a bare path. An array or a link leaves the
// keys that are not its own to its last member.
bool takes_key(const Kind* kind, std::string_view key) {
  return is_known_key(kind, key) || (kind != nullptr && !holds_devices(*kind));
}

NameParts take_apart(std::string_view name) {
  NameParts parts{kind_in(name)};
  const std::string_view rest = name.substr(parts.kind != nullptr ? parts.kind->name.size() + 1 : 0);
  parts.argument = rest;
  for (size_t comma = rest.rfind(','); comma != kNone; comma = parts.argument.rfind(',')) {
    const std::string_view option = parts.argument.substr(comma + 1);
    const size_t equals = option.find('=');
    const bool may_be_list = parts.kind == nullptr || holds_devices(*parts.kind);
    const bool goes_on = option.find_first_of(may_be_list ? "/+" : "/") != kNone;
    if (equals == kNone || goes_on || !takes_key(parts.kind, option.substr(0, equals))) break;
    parts.options.emplace_back(option.substr(0, equals), option.substr(equals + 1));
    parts.argument = parts.argument.substr(0, comma);
  }
  parts.options_text = rest.substr(parts.argument.size());
  return parts;
}

// A parameter that is mistyped would otherwise become part of a new file's name.
void refuse_stray_parameter(const NameParts& parts, const fs::path& directory) {
  const size_t comma = parts.argument.rfind(',');
  const std::string_view option = parts.argument.substr(comma + 1);
  std::error_code ignored;
  if (comma == kNone || option.find_first_of("/+") != kNone || parts.argument.starts_with("./") ||
      fs::exists(directory / parts.argument, ignored))
    return;
  if (is_known_key(parts.kind, option)) refuse(EINVAL, "'{0}' has no value; write {0}=VALUE", option);
  if (option.find('=') == kNone) return;
  refuse(EINVAL, "'{}' is no parameter of {}; for a file with that in its name, start the name with ./", option,
         parts.argument.substr(0, comma));
}

// True for the + in nbd+unix:.
bool is_within_scheme(std::string_view text, size_t plus) {
  const size_t start = text.substr(0, plus).find_last_of(":+") + 1;
  return text.substr(plus).starts_with("+unix:") && nbd::is_scheme(text.substr(start, text.find(':', plus) - start));
}

// Members are separated by +, and \+ stands for a + in a path.
std::vector<std::string> split_members(std::string_view list) {
  std::vector<std::string> members(1);
  for (size_t i = 0; i < list.size(); ++i) {
    if (list.substr(i).starts_with("\\+")) {
      members.back() += list[++i];
    } else if (list[i] == '+' && !is_within_scheme(list, i)) {
      members.emplace_back();
    } else {
      members.back() += list[i];
    }
  }
  return members;
}

bool has_json_ending(std::string_view path) { return lower_case(path).ends_with(".json"); }

// "./" forces an image, but a shell's completion also puts it before a system file, which is never taken for one.
bool is_system_file(std::string_view argument, const fs::path& directory) {
  if (!has_json_ending(argument)) return false;
  if (!argument.starts_with("./")) return true;
  std::error_code ignored;
  if (!fs::is_regular_file(directory / argument, ignored)) return false;
  const int first = std::ifstream(directory / argument).get();
  return first > 0 && std::string_view("{/ \t\r\n\xEF\xFF\xFE").find(static_cast<char>(first)) != kNone;
}

std::string absolute_path(std::string_view path) {
  if (path.empty()) return "";
  std::error_code error;
  const fs::path absolute = fs::absolute(path, error);
  const fs::path real = fs::weakly_canonical(absolute, error);
  return error ? absolute : real;
}

std::string_view built_in_text(const std::string& name, const std::string& place) {
  if (built_in_systems().contains(name)) return built_in_systems().at(name);
  const auto names = std::views::keys(built_in_systems());
  refuse_unknown(place, name, "a built-in system", {names.begin(), names.end()});
}

}  // namespace

DeviceDescription SystemReader::from_name(std::string_view name, const std::string& place, const Origin& origin) {
  if (name.empty())
    refuse(EINVAL, "{}the device's name is empty; name an image file or a block device",
           place.empty() ? "" : place + ": ");
  if (name.size() > kMaxNameBytes)
    refuse(ENAMETOOLONG, "the device's name is longer than {}", format_size(kMaxNameBytes));
  count_device(place, origin);
  const NameParts parts = take_apart(name);
  DeviceDescription device{parts.kind != nullptr ? parts.kind : &image_kind(), place};
  // The first to set a key wins: the last option, and the outermost name or file.
  for (const auto& [key, value] : parts.options) {
    (is_system_key(key) ? system_settings_ : device.settings).emplace(key, Setting{std::string(value), place});
  }

  if (name.starts_with(kBuiltInPrefix)) {
    const std::string_view text = built_in_text(std::string(parts.argument.substr(kBuiltInPrefix.size())), place);
    device = from_json(text, std::string(parts.argument), origin.nesting + 1);
    // A built-in system's relative paths would have no directory to start from.
    if (!device.paths().empty()) refuse(EINVAL, "{} is kept in files; name a copy of its system file", parts.argument);
    return device;
  }
  if (parts.kind == nullptr && is_system_file(parts.argument, origin.directory)) {
    return from_file(origin.directory / parts.argument, origin);
  }
  if (device.kind->argument == Argument::members) return array_from_name(std::move(device), parts.argument, origin);
  if (device.kind->argument == Argument::uri) {
    device.uri = nbd::resolve_uri(name.substr(0, name.size() - parts.options_text.size()), origin.directory);
    return device;
  }
  if (parts.argument.empty()) return device;
  if (device.kind->argument == Argument::device) {
    if (take_apart(parts.argument).kind == nullptr) refuse_stray_parameter(parts, origin.directory);
    device.members.push_back(from_name(parts.argument, place, {origin.directory, origin.nesting + 1}));
    return device;
  }
  if (nbd::is_scheme(parts.argument.substr(0, parts.argument.find("://"))) && parts.argument.find("://") != kNone) {
    refuse(EINVAL, "{0}: cannot lie on an NBD server; run 'hwfs serve {0}:...' on the server, and give its URI alone",
           device.kind->name);
  }
  if (parts.kind != nullptr || origin.nesting == 0) refuse_stray_parameter(parts, origin.directory);
  if (device.kind->argument == Argument::size) {
    parse_size(parts.argument);  // Its message says how to write one.
    device.settings.emplace("size", Setting{std::string(parts.argument), place});
  } else {
    device.path = origin.directory / parts.argument;
  }
  return device;
}

DeviceDescription SystemReader::array_from_name(DeviceDescription array, std::string_view list, const Origin& origin) {
  for (const std::string& member : split_members(list)) {
    const NameParts parts = take_apart(member);
    if (parts.kind != nullptr && parts.kind->argument == Argument::members) {
      refuse(EINVAL, "{}: it is unclear where the inner array ends; describe nested arrays in a system file",
             array.place);
    }
    // Any other key would silently become part of a file's name.
    if (const size_t comma = parts.argument.rfind(','); parts.kind == nullptr && comma != kNone) {
      const std::string_view option = parts.argument.substr(comma + 1);
      if (option.find('=') != kNone && option.find('/') == kNone) {
        const std::string_view key = option.substr(0, option.find('='));
        if (takes_key(array.kind, key))
          refuse(EINVAL, "{}: '{}' is the array's, so it goes after the last member", array.place, key);
        array.settings.emplace(key, Setting{"", array.place});
      }
    }
    array.members.push_back(from_name(member, array.place, {origin.directory, origin.nesting + 1}));
  }
  return array;
}

std::string absolute_name(const std::string& name) {
  if (name.starts_with(kBuiltInPrefix)) return name;
  const NameParts parts = take_apart(name);
  if (parts.kind == nullptr) {
    const std::string path = absolute_path(parts.argument);
    const bool is_system = is_system_file(parts.argument, {});
    // Following a link must not change what the name means.
    if (is_system && !has_json_ending(path)) return fs::absolute(name);
    return fmt::format("{}{}{}", !is_system && has_json_ending(path) ? "image:" : "", path, parts.options_text);
  }
  if (parts.kind->argument == Argument::size) return name;
  if (parts.kind->argument == Argument::uri) {
    const std::string uri = fmt::format("{}:{}", parts.kind->name, parts.argument);
    return nbd::resolve_uri(uri, absolute_path(".")).append(parts.options_text);
  }
  if (parts.kind->argument == Argument::device) {
    return fmt::format("{}:{}{}", parts.kind->name, absolute_name(std::string(parts.argument)), parts.options_text);
  }
  if (parts.kind->argument != Argument::members) {
    return fmt::format("{}:{}{}", parts.kind->name, absolute_path(parts.argument), parts.options_text);
  }
  std::string list;
  for (const std::string& member : split_members(parts.argument)) {
    const std::string absolute = absolute_name(member);
    for (size_t i = 0; i < absolute.size(); ++i)
      list += absolute[i] == '+' && !is_within_scheme(absolute, i) ? "\\+" : absolute.substr(i, 1);
    list += '+';
  }
  list.pop_back();
  return fmt::format("{}:{}{}", parts.kind->name, list, parts.options_text);
}

}  // namespace hwfs::device
