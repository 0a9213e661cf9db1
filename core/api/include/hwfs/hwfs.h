// The HWFS command interface: files on any DEVICE, with no mount and no root. Link with hwfs::hwfs.
//
//   hwfs::Volume volume = hwfs::Volume::format("disk.img", {.size_bytes = 64 << 20});
//   hwfs::File file = volume.open("greeting", hwfs::Mode::write);
//   file.write("hello");
//   volume.close();
//
// A DEVICE is what the programs take: "disk.img", "ram:1G", "ssd:drive.ssd", "raid0:a.img+b.img", "system:cluster-4"
// ... The files are those that a mount of the volume shows. Every failure is thrown as an hwfs::Failure.
//
// One thread at a time may use a volume and its files. Different volumes share nothing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

namespace hwfs {

// `what()` is one line that names the device, the file and the cause. `code()` compares with std::errc.
class Failure : public std::runtime_error {
 public:
  enum class Kind {
    refused,  // The request cannot be met, and nothing is wrong with the volume.
    io,       // The device failed. After a failed write, the volume is read-only, and its last commit stands.
    damage,   // The device gave bytes that cannot be right; fsck.hwfs can repair the volume.
  };

  Failure(Kind kind, std::error_code code, const std::string& message)
      : std::runtime_error(message), kind_(kind), code_(code) {}

  Kind kind() const noexcept { return kind_; }
  std::error_code code() const noexcept { return code_; }

 private:
  Kind kind_;
  std::error_code code_;
};

enum class Profile {
  posix,    // A tree of names, with a journal and checksums.
  classic,  // The published machine: one directory, 8-byte names, and no protection from power cuts.
};

struct FormatOptions {
  uint64_t size_bytes = 0;  // Missing files are made, to offer this much. 0 takes all of a device that exists.
  Profile profile = Profile::posix;
  uint32_t block_bytes = 4096;  // A power of two up to 65,536: from 1,024 in posix, and from 64 in classic.
  std::string label{};          // The volume's name, of up to 64 bytes.
  bool overwrite = false;       // Without it, a device that holds a file system or a document is refused.
};

struct OpenOptions {
  bool read_only = false;  // Change no byte of the device, and share it with other readers.
};

enum class Mode {
  read,    // The file must exist, and cannot be written.
  update,  // The file must exist, and keeps its contents.
  write,   // The file is made, or emptied.
  create,  // The file is made, and must not exist.
};

// An open file, with a position that starts at 0. Every mode can read. A file may be open several times, and it stays
// usable after it is removed, until it is closed.
class File {
 public:
  File() noexcept;  // A closed file.
  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();  // Closes, and drops any failure.

  // One read command. It fills `into` unless the file ends first, and returns the count, which is 0 at the end.
  // The bytes of `into` past the count may be overwritten too.
  size_t read(std::span<std::byte> into);
  size_t read(std::span<char> into) { return read(std::as_writable_bytes(into)); }

  // As `read`, with no copy, where Volume::can_read_in_place. It returns the device's own bytes, verified: as many of
  // the next `most_bytes` as lie together, and none only at the end or for 0. They last until the file is next changed,
  // or it or its volume is closed. Holes come as zeros. Any other device gives std::errc::no_such_device.
  std::span<const std::byte> read_in_place(size_t most_bytes = SIZE_MAX);

  // Writes all the bytes. If it throws, as on a full volume, `position` tells how far it came.
  void write(std::span<const std::byte> from);
  void write(std::string_view from) { write(std::as_bytes(std::span(from))); }

  // Moves to that offset from the start. A write past the end leaves a gap that reads as zeros.
  void seek(uint64_t offset_bytes);
  uint64_t position() const;
  uint64_t size() const;
  // Cuts the file short, or lengthens it with zeros. The position stays.
  void resize(uint64_t size_bytes);

  // It does not make the file durable: Volume::sync does. Closing twice is harmless; other calls are then refused.
  void close();

 private:
  friend class Volume;
  struct State;
  explicit File(std::unique_ptr<State> state) noexcept;
  State& state() const;

  std::unique_ptr<State> state_;
};

// An open volume. A writer has the device to itself, so a volume that is mounted is refused.
//
// A path starts at the volume's root, with or without a leading slash. Symbolic links are followed, and never lead out
// of the volume. Permissions are not checked. What is made belongs to the process's user, with mode 644 or 755.
class Volume {
 public:
  // Makes an empty volume, as mkhwfs does, and opens it.
  static Volume format(const std::string& device, const FormatOptions& options = {});

  // Opens a volume that is there, and recovers it from a crash. A device in memory, such as "ram:1G", gets a new one.
  explicit Volume(const std::string& device, const OpenOptions& options = {});
  Volume(Volume&& other) noexcept;
  Volume& operator=(Volume&& other) noexcept;
  // Without `close`, the volume closes when it and all its files are gone, and any failure is dropped.
  ~Volume();

  File open(std::string_view path, Mode mode = Mode::read);
  // The delete command. It takes a file, a link or an empty directory.
  void remove(std::string_view path);
  // Replaces any file that has the new name, in one step.
  void rename(std::string_view from_path, std::string_view to_path);
  void make_directory(std::string_view path);
  // True if the name is taken, even by a link that leads nowhere.
  bool exists(std::string_view path) const;
  // False for a link, wherever it leads, so that a walk of the tree ends.
  bool is_directory(std::string_view path) const;
  // A directory's names, in byte order, without "." and "..".
  std::vector<std::string> list(std::string_view path = "/") const;

  // Returns when every change so far would survive a power cut. No timer does this for you.
  void sync();
  // Closes every file, syncs, marks the volume clean, and releases the device, even if it throws. Closing twice is
  // harmless; other calls are then refused, but for `modelled_seconds`.
  void close();

  // True if the device can be mapped into memory, as "pcm:" and "ram:" ones can.
  bool can_read_in_place() const;

  // The time that the modelled hardware has taken since the device was opened: the engine's cycles, and its waits for
  // the device. Subtract two readings to time what lies between. There is none if no part of the device is a model.
  std::optional<double> modelled_seconds() const;

 private:
  friend class File;
  struct State;
  explicit Volume(std::shared_ptr<State> state) noexcept;
  State& state() const;

  std::shared_ptr<State> state_;
};

}  // namespace hwfs
