#include "tools/compare/mail.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <random>

#include "device/base/descriptor.h"
#include "device/base/error.h"

namespace hwfs::compare {
namespace {

constexpr size_t kMailboxes = 2000;
constexpr size_t kLeastMessageBytes = 512;
constexpr size_t kMostMessageBytes = 8 * kKiB;

class MailSpool {
 public:
  explicit MailSpool(const std::string& path) {
    if (mkdir(path.c_str(), 0700) == 0) directory_ = Descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    if (!directory_) fail_io(errno, "cannot make the mail spool: {}", errno_text(errno));
  }

  void step() {
    Mailbox& box = boxes_[random_() % kMailboxes];
    if (box.contents.empty()) {
      box.name = fmt::format("message-{}", created_++);
      append(box, O_CREAT | O_EXCL);
    } else if (const uint64_t choice = random_() % 3; choice == 0) {
      append(box, O_APPEND);
    } else if (choice == 1) {
      read_back(box);
    } else {
      insist(unlinkat(directory_.get(), box.name.c_str(), 0) == 0, "remove", box);
      box.contents.clear();
    }
  }

 private:
  struct Mailbox {
    std::string name;
    std::string contents;  // Empty while there is no file.
  };

  static void insist(bool done, std::string_view action, const Mailbox& box) {
    if (!done) fail_io(errno, "cannot {} {}: {}", action, box.name, errno_text(errno));
  }

  Descriptor open_mailbox(const Mailbox& box, int flags) const {
    Descriptor file(openat(directory_.get(), box.name.c_str(), flags | O_CLOEXEC, 0600));
    insist(static_cast<bool>(file), "open", box);
    return file;
  }

  void append(Mailbox& box, int flags) {
    const size_t size_bytes = kLeastMessageBytes + random_() % (kMostMessageBytes - kLeastMessageBytes + 1);
    const std::string message(size_bytes, static_cast<char>('a' + random_() % 26));
    const int error = open_mailbox(box, O_WRONLY | flags).write_at(box.contents.size(), text_bytes(message));
    if (error != 0) fail_io(error, "cannot write {}: {}", box.name, errno_text(error));
    box.contents += message;
  }

  void read_back(const Mailbox& box) const {
    std::string found(box.contents.size() + 1, '\0');
    const ssize_t length = read(open_mailbox(box, O_RDONLY).get(), found.data(), found.size());
    insist(length >= 0, "read", box);
    found.resize(length);
    if (found != box.contents) fail_io(EIO, "{} did not read back as it was written", box.name);
  }

  Descriptor directory_;
  std::vector<Mailbox> boxes_{kMailboxes};
  std::mt19937_64 random_;
  uint64_t created_ = 0;
};

}  // namespace

void run_mail(const std::string& spool, uint64_t steps, const std::function<void()>& between_steps) {
  MailSpool mail(spool);
  for (uint64_t i = 0; i < steps; ++i) {
    between_steps();
    mail.step();
  }
}

}  // namespace hwfs::compare
