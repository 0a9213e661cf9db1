// An archive becomes a tree in memory, so none of its names or links ever reaches the host's files.
#include <sys/stat.h>
#include <unistd.h>

#include <climits>

#include "core/posix/acl.h"
#include "device/base/text.h"
#include "tools/files/paths.h"
#include "tools/files/sources.h"
#include "tools/files/tar/reader.h"

namespace hwfs::tools {
namespace {

constexpr int kMostLinks = 40;  // In one path, as on Linux.

// GNU tar drops a hard link's target up to its last "..".
std::string_view after_last_parent(std::string_view path) {
  const size_t inner = path.rfind("/../");
  if (inner != std::string_view::npos) return path.substr(inner + 4);
  return path.substr(path.starts_with("../") ? 3 : 0);
}

class TreeBuilder {
 public:
  explicit TreeBuilder(const Node& implied) : implied_(implied) {}

  const std::shared_ptr<Node>& root() const { return root_; }

  // As when it is extracted, a later member takes the place of an earlier one.
  void add(const tar::Member& member) {
    const std::shared_ptr<Node> node = member.node ? member.node : place_for(after_last_parent(member.linked_path));
    if (!member.node && (!node || S_ISDIR(node->mode)))
      refuse(ENOENT, "it is a hard link to {}, which is no earlier file", member.linked_path);
    std::shared_ptr<Node>& place = place_for(member.path);
    if (place && S_ISDIR(place->mode) && S_ISDIR(node->mode)) take_over_directory(*place, *node);
    if (!S_ISDIR(node->mode) && (&place == &root_ || (place && !place->children.empty())))
      refuse(EISDIR, "the archive has a directory of that name too");
    place = node;
  }

 private:
  static void take_over_directory(Node& earlier, Node& later) {
    later.children = std::move(earlier.children);
    for (const std::string_view acl : {posix::kAccessAclName, posix::kDefaultAclName})
      earlier.xattrs.erase(std::string(acl));
    later.xattrs.merge(earlier.xattrs);
  }

  // Makes the directories on the way. A leading slash is ignored.
  std::shared_ptr<Node>& place_for(std::string_view path) {
    while (path.ends_with('/')) path.remove_suffix(1);
    std::vector<std::string_view> names = split(path, '/');
    if (std::ranges::count(names, "..") > 0)
      refuse(EINVAL, "a name with '..' in it could lead out of the tree; make the archive without");
    const std::string last(names.back());
    names.pop_back();
    trail_ = {&root_};
    links_followed_ = 0;
    for (const std::string_view name : names) enter(name, nullptr);
    return last.empty() || last == "." ? *trail_.back() : (*trail_.back())->children[last];
  }

  // `link` is the symbolic link whose target has this name, if any.
  void enter(std::string_view name, const Node* link) {
    if (name.empty() || name == ".") return;
    if (link != nullptr && name == "..") {  // A member's own name has none.
      if (trail_.size() == 1) refuse_link(*link, "outside the archive's tree");
      return trail_.pop_back();
    }
    std::shared_ptr<Node>& place = (*trail_.back())->children[std::string(name)];
    if (!place && link != nullptr) refuse_link(*link, "which is no earlier directory of the archive");
    if (!place) place = std::make_shared<Node>(implied_);
    if (S_ISLNK(place->mode)) return follow(*place);
    if (!S_ISDIR(place->mode))
      refuse(ENOTDIR, "its path leads through a {}; make the archive with the real path", type_name(place->mode).word);
    if (trail_.size() >= kMostDepth) refuse(ENAMETOOLONG, "it is more than {} directories deep", kMostDepth);
    trail_.push_back(&place);
  }

  // An absolute link starts at the volume's root.
  void follow(const Node& link) {
    if (++links_followed_ > kMostLinks) refuse_link(link, "and too many others");
    if (link.link_target.empty() || link.link_target.size() >= PATH_MAX) refuse_link(link, "which is no path");
    if (link.link_target.starts_with('/')) trail_.resize(1);
    for (const std::string_view name : split(link.link_target, '/')) enter(name, &link);
  }

  [[noreturn]] static void refuse_link(const Node& link, std::string_view fault) {
    refuse(ENOTDIR, "its path leads through a symbolic link to '{:.200}', {}; make the archive with the real path",
           link.link_target, fault);
  }

  const Node& implied_;
  std::shared_ptr<Node> root_ = std::make_shared<Node>(implied_);
  std::vector<std::shared_ptr<Node>*> trail_;  // The directories from the root to where the walk of a path has come.
  int links_followed_ = 0;
};

}  // namespace

std::shared_ptr<Node> read_tar_tree(const std::string& path, const Node& implied, Job& job) {
  const std::string name = input_name(path);
  const auto file = std::make_shared<Descriptor>(open_input(path));
  struct stat status{};
  if (!*file || fstat(file->get(), &status) != 0) refuse_errno("read", name);
  if (isatty(file->get()) != 0) refuse(EINVAL, "{} is a terminal; send a tar archive through a pipe", name);
  if (job.is_device_file(status)) refuse(EINVAL, "{}: it is the device as well; name another", name);
  job.begin("reading");
  return on_path(name, [&] {
    tar::Reader reader(file, name, implied, job);
    TreeBuilder tree(implied);
    while (const std::optional<tar::Member> member = reader.next()) on_path(member->path, [&] { tree.add(*member); });
    return tree.root();
  });
}

}  // namespace hwfs::tools
