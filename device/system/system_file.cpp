// System files: JSON with comments. The parser's own tree knows no line numbers, so we build one that does.
#include <sys/stat.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "device/base/open_file.h"
#include "device/base/size.h"
#include "device/nbd/uri.h"
#include "device/system/kinds.h"

namespace hwfs::device {
namespace {

constexpr uint64_t kMaxFileBytes = 256 * kKiB;
constexpr size_t kMaxJsonDepth = 2 * kMaxNesting + 4;
constexpr size_t kMaxKeyBytes = 100;
constexpr std::string_view kVersion = "1";

}  // namespace

struct SystemReader::Node {
  enum class Type { scalar, object, array };

  Type type = Type::scalar;
  std::string key;
  std::string text;
  std::string place;
  std::vector<Node> children;

  const Node* child(std::string_view name) const {
    const auto found = std::ranges::find(children, name, &Node::key);
    return found == children.end() ? nullptr : &*found;
  }

  const std::string& scalar() const {
    if (type != Type::scalar) refuse(EINVAL, "{}: '{}' takes a single value", place, key);
    return text;
  }

  // {"nand": {"buses": 4}} and {"nand.buses": 4} say the same. An array is no parameter's value, and fails as one.
  void flatten(const std::string& prefix, Settings& settings) const {
    if (type == Type::object && !children.empty()) {
      for (const Node& inner : children) inner.flatten(prefix + key + ".", settings);
    } else if (type != Type::object && !settings.emplace(prefix + key, Setting{text, place}).second) {
      refuse(EINVAL, "{}: '{}' is set twice; keep one", place, prefix + key);
    }
  }
};

class SystemReader::TreeBuilder final : public nlohmann::json::json_sax_t {
 public:
  TreeBuilder(std::string_view text, const std::string& path) : text_(text), path_(path), input_(std::string(text)) {}

  Node build() {
    nlohmann::json::sax_parse(input_, this, nlohmann::json::input_format_t::json, true, true);
    return std::move(open_.at(0).children.at(0));
  }

  bool null() override { refuse(EINVAL, "{}: null is no value here; give one, or leave the key out", place()); }
  bool boolean(bool value) override { return add(value ? "true" : "false"); }
  bool number_integer(int64_t value) override { return add(std::to_string(value)); }
  bool number_unsigned(uint64_t value) override { return add(std::to_string(value)); }
  bool number_float(double value, const std::string& /*text*/) override { return add(fmt::format("{}", value)); }
  bool string(std::string& value) override { return add(value); }
  bool binary(binary_t& /*value*/) override { return false; }
  bool start_object(size_t /*size*/) override { return open(Node::Type::object, "{...}"); }
  bool start_array(size_t /*size*/) override { return open(Node::Type::array, "[...]"); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool key(std::string& name) override {
    key_place_ = place();
    if (name.size() > kMaxKeyBytes) refuse(EINVAL, "{}: no key is that long", key_place_);
    if (open_.back().child(name) != nullptr) refuse(EINVAL, "{}: '{}' is set twice; keep one", key_place_, name);
    key_ = name;
    return true;
  }

  bool parse_error(size_t /*position*/, const std::string& /*token*/, const nlohmann::json::exception& error) override {
    const std::string_view message = error.what();
    if (message.find("unexpected '}'; expected string") != std::string_view::npos ||
        message.find("unexpected ']'; expected '['") != std::string_view::npos) {
      refuse(EINVAL, "{}: JSON allows no comma before a closing bracket; remove it", place());
    }
    const size_t dash = message.find(" - ");
    refuse(EINVAL, "{}: this is not JSON: {:.200}", place(),
           message.substr(dash != std::string_view::npos ? dash + 3 : message.find(' ') + 1));
  }

 private:
  std::string place() {
    const std::streamoff position = input_.rdbuf()->pubseekoff(0, std::ios::cur, std::ios::in);
    for (; counted_bytes_ + 1 < position; ++counted_bytes_) line_ += text_[counted_bytes_] == '\n' ? 1 : 0;
    return fmt::format("{}:{}", path_, line_);
  }

  Node make(Node::Type type, std::string text) {
    if (text.find('\0') != std::string::npos) refuse(EINVAL, "{}: a value cannot hold a NUL character", place());
    if (open_.back().type == Node::Type::object) return {type, key_, std::move(text), key_place_};
    return {type, "", std::move(text), place()};
  }

  bool add(std::string text) { return attach(make(Node::Type::scalar, std::move(text))); }

  bool attach(Node node) {
    if (open_.back().children.size() >= kMaxDevices) refuse(E2BIG, "{}: more than {} entries", place(), kMaxDevices);
    open_.back().children.push_back(std::move(node));
    return true;
  }

  bool open(Node::Type type, std::string text) {
    if (open_.size() > kMaxJsonDepth) refuse(ELOOP, "{}: brackets nest more than {} deep", place(), kMaxJsonDepth);
    open_.push_back(make(type, std::move(text)));
    return true;
  }

  bool close() {
    Node finished = std::move(open_.back());
    open_.pop_back();
    return attach(std::move(finished));
  }

  std::string_view text_;
  const std::string& path_;
  std::istringstream input_;
  std::streamoff counted_bytes_ = 0;
  size_t line_ = 1;
  std::string key_;
  std::string key_place_;
  std::vector<Node> open_{Node{Node::Type::array}};
};

DeviceDescription SystemReader::from_file(const std::string& path, const Origin& origin) {
  const Descriptor file = open_file(path);
  struct stat status{};
  if (!file || fstat(file.get(), &status) != 0)
    refuse(errno, "cannot open the system file {}: {}", path, errno_text(errno));
  if (!S_ISREG(status.st_mode)) refuse(EINVAL, "{} is not an ordinary file, as a system file must be", path);
  ByteVector text(std::min<uint64_t>(status.st_size, kMaxFileBytes + 1));
  if (const int error = file.read_at(0, text)) refuse(error, "cannot read {}: {}", path, errno_text(error));
  return from_json(as_text(text), path, origin.nesting + 1);
}

DeviceDescription SystemReader::from_json(std::string_view text, const std::string& path, size_t nesting) {
  if (text.size() > kMaxFileBytes) {
    refuse(EFBIG, "{} is larger than a system file can be ({}); write image:{} if it is an image", path,
           format_size(kMaxFileBytes), path);
  }
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF") || text.find('\0') != std::string_view::npos) {
    refuse(EINVAL, "{} is UTF-16, or not text at all; save it as UTF-8", path);
  }
  const Node root = TreeBuilder(text, path).build();
  if (root.type != Node::Type::object)
    refuse(EINVAL, "{}: a system file is an object, as in {{\"device\": ...}}", root.place);
  if (const Node* version = root.child("version"); version != nullptr && version->scalar() != kVersion) {
    refuse(ENOTSUP, "{}: this program reads version {} of system files, not '{}'; use a newer HWFS", version->place,
           kVersion, version->text);
  }

  std::vector<std::string> keys = {"version", "description", "device"};
  Settings settings;
  for (const Node& entry : root.children) {
    if (std::ranges::count(keys, entry.key) == 0) entry.flatten("", settings);
  }
  SystemParameters system;
  std::ranges::move(keys_of(parameters_of(system)), std::back_inserter(keys));
  for (const auto& [key, setting] : settings) {
    if (std::ranges::count(keys, key) == 0) refuse_unknown(setting.place, key, "a key of a system", keys);
  }
  system_settings_.merge(settings);

  const Node* device = root.child("device");
  if (device == nullptr) refuse(EINVAL, "{}: the system has no \"device\"; add one, such as \"ssd:drive.ssd\"", path);
  return from_node(*device, {std::filesystem::path(path).parent_path(), nesting});
}

DeviceDescription SystemReader::from_node(const Node& node, const Origin& origin) {
  if (node.type == Node::Type::scalar) return from_name(node.text, node.place, origin);
  count_device(node.place, origin);
  const Node* kind = node.child("kind");
  if (kind == nullptr) refuse(EINVAL, "{}: the device has no \"kind\"; add one, such as \"kind\": \"ssd\"", node.place);
  DeviceDescription device{find_kind(kind->scalar()), node.place};
  if (device.kind == nullptr) refuse_unknown(kind->place, kind->text, "a kind of device", kind_names());

  const bool is_array = device.kind->argument == Argument::members;
  std::vector<std::string> keys = {"kind", "description"};
  switch (device.kind->argument) {
    case Argument::size: break;
    case Argument::device: keys.emplace_back("device"); break;
    case Argument::uri: keys.emplace_back("uri"); break;
    default: keys.emplace_back(is_array ? "members" : "path");
  }
  for (const Node& entry : node.children) {
    if (std::ranges::count(keys, entry.key) == 0) {
      if (entry.type == Node::Type::array) refuse_unknown(entry.place, entry.key, "a key that takes a list", keys);
      entry.flatten("", device.settings);
    } else if (entry.key == "path" && !entry.scalar().empty()) {
      device.path = origin.directory / entry.text;
    } else if (entry.key == "uri") {
      device.uri = nbd::resolve_uri(entry.scalar(), origin.directory);
    } else if (entry.key == "device") {
      device.members.push_back(from_node(entry, {origin.directory, origin.nesting + 1}));
    } else if (entry.key == "members") {
      if (entry.type != Node::Type::array) refuse(EINVAL, "{}: 'members' takes a list, in [ ]", entry.place);
      for (const Node& member : entry.children) {
        device.members.push_back(from_node(member, {origin.directory, origin.nesting + 1}));
      }
    }
  }

  device.kind->with_parameters(
      [&](const Parameters& own) { std::ranges::move(keys_of(own), std::back_inserter(keys)); });
  for (const auto& [key, setting] : device.settings) {
    if (std::ranges::count(keys, key) == 0)
      refuse_unknown(setting.place, key, fmt::format("a key of {}", kind->text), keys);
  }
  return device;
}

}  // namespace hwfs::device
