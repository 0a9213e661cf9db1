// Snapshots as their user meets them: on a mount, and through the tools that need none.
#include <dirent.h>
#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "device/base/descriptor.h"
#include "device/open_device.h"
#include "tests/support/mount_test.h"
#include "tests/support/random_bytes.h"
#include "tests/support/test_volume.h"

namespace hwfs::test {
namespace {

using testing::HasSubstr;

// In a script, $s is the directory of snapshots.
template <class Base>
class WithSnapshots : public Base {
 protected:
  WithSnapshots() { setenv("s", "m/.hwfs-snapshots", 1); }

  // Makes "tree", and a volume with a copy of it in the snapshot "a". The live tree is then changed.
  void make_with_snapshot() {
    this->make_and_mount("32M");
    this->sh(R"sh(
      mkdir -p tree/d/e; echo old >tree/d/f; ln tree/d/f tree/link; ln -s d/f tree/relative; mkfifo tree/fifo
      seq 200000 >tree/large; echo end | dd of=tree/sparse bs=1M seek=3 status=none
      cp -a tree/. m
      setfattr -n user.note -v kept m/d/f; setfacl -m u:7:r m/d/f; chattr +d m/large
      hwfs snapshot create m a
      echo new >m/d/f; rm m/large m/relative; echo more >>m/sparse; setfacl -b m/d/f; mkdir m/later)sh");
  }

  void mount_with_log() {
    this->sh("mount.hwfs img m -o foreground 2>log & until mountpoint -q m; do kill -0 $!; sleep 0.01; done");
  }
};

using Snapshot = WithSnapshots<MountTest>;
using SnapshotAsRoot = WithSnapshots<RootMountTest>;

TEST_F(Snapshot, KeepsItsTreeOnEveryKindOfMount) {
  make_with_snapshot();
  for (const char* options : {"rw", "ro", "ro,rescue"}) {
    if (std::exchange(mount_options, options) != options) remount();
    EXPECT_EQ(sh("diff -r -x fifo tree $s/a; readlink $s/a/relative; getfattr --only-values -n user.note $s/a/d/f"),
              "d/f\nkept");
    EXPECT_THAT(sh("getfacl -n $s/a/link"), HasSubstr("user:7:r--"));
    EXPECT_THAT(sh("lsattr -l $s/a/large"), HasSubstr("No_Dump"));
    EXPECT_EQ(sh("hwfs search $s/a/link old new --positions 0"), "1  old\n0  new");
    EXPECT_EQ(sh("stat -c %W $s/a/d/f"), sh("stat -c %W m/d/f"));
    EXPECT_EQ(sh("stat -fc '%b %f' $s/a $s m | uniq | wc -l"), "1");
    {
      const Descriptor sparse(open(path("m/.hwfs-snapshots/a/sparse").c_str(), O_RDONLY));
      EXPECT_EQ(lseek(sparse.get(), 0, SEEK_DATA), 3 * kMiB);
      EXPECT_EQ(lseek(sparse.get(), 3 * kMiB, SEEK_HOLE), 3 * kMiB + 4);
    }
  }
}

TEST_F(Snapshot, CopiesRightAndIsNotWanderedInto) {
  make_with_snapshot();
  sh("hwfs snapshot create m b; before=$(stat -c %x $s/b/d $s/b/d/f); ls $s/b/d; cat $s/b/d/f;"
     "[[ $(stat --cached=never -c %x $s/b/d $s/b/d/f) == $before ]]");
  EXPECT_EQ(sh("ls -A m; find m | grep -c hwfs || du -a m | grep -c hwfs || true"),
            "d\nfifo\nlater\nlink\nsparse\n0\n0");
  EXPECT_EQ(sh("stat -c %i {m,$s/a,$s/b}/{.,link,d/f} $s | sort -u | wc -l"), "7");
  EXPECT_EQ(sh("cp -a $s copied; rsync -aH $s/ synced; stat -c %h {copied,synced}/{a,b}/link | uniq"), "2");
  EXPECT_EQ(sh("cat {copied,synced}/{a,b}/link"), "old\nnew\nold\nnew");
  sh("mkhwfs -q -d $s/a backup.img; fsck.hwfs -n backup.img; hwfs get backup.img / out; diff -r -x fifo tree out");
  for (const std::string directory : {"m/.hwfs-snapshots", "m/.hwfs-snapshots/a", "m/.hwfs-snapshots/a/d"}) {
    const std::unique_ptr<DIR, int (*)(DIR*)> listing(opendir(path(directory).c_str()), closedir);
    while (const dirent* entry = readdir(listing.get()))
      EXPECT_EQ(std::to_string(entry->d_ino), sh(fmt::format("stat -c %i {}/{}", directory, entry->d_name)));
  }
}

TEST_F(Snapshot, RefusesEveryChange) {
  make_with_snapshot();
  for (const char* change : {"echo >>$s/a/link",      "truncate -s 0 $s/a/link",
                             "chmod 0 $s/a/link",     "touch $s/a/d",
                             "touch $s/a/new",        "rm $s/a/link",
                             "rmdir $s/a/d/e",        "mkdir $s/a/new",
                             "ln -s x $s/a/new",      "mkfifo $s/a/new",
                             "ln m/link $s/a/new",    "ln $s/a/link $s/a/new",
                             "mv $s/a/link $s/a/new", "setfattr -n user.x $s/a/link",
                             "chattr +A $s/a/link",   "setfattr -x user.note $s/a/link",
                             "mkdir $s/new",          "rmdir $s/a",
                             "mv $s/a $s/b",          "chmod 700 $s"}) {
    expect_refusal(change, 1, "Read-only file system");
  }
  expect_refusal("ln $s/a/link m/new", 1, "cross-device");
  for (const auto& [from, to] : {std::pair{"m/.hwfs-snapshots/a/link", "m/new"}, {"m/link", "m/.hwfs-snapshots/a/new"}})
    EXPECT_EQ(rename(path(from).c_str(), path(to).c_str()) == 0 ? 0 : errno, EXDEV);
  sh("! rmdir $s && ! mv $s m/new && ! mv -T m/later $s && diff -r -x fifo tree $s/a");
  unmount_and_check();
}

TEST_F(Snapshot, TheKernelsCachesFollowCreationAndDeletion) {
  make_and_mount();
  EXPECT_EQ(sh(R"sh(
    test ! -e $s; echo 1 >m/f; hwfs snapshot create m a; ls $s; test ! -e $s/b
    hwfs snapshot create m b; ls $s; stat -c %h $s; cat $s/a/f $s/b/f; test ! -e $s/a/g
    hwfs snapshot delete m a; ls $s; test ! -e $s/a
    echo 2 | tee m/f >m/g; hwfs snapshot create m a; cat $s/a/{f,g}
    hwfs snapshot delete m a; hwfs snapshot delete m b; ls $s; stat -c %h $s)sh"),
            "a\na\nb\n4\n1\n1\nb\n2\n2\n2");
  remount();
  EXPECT_EQ(sh("ls -a $s"), ".\n..");
}

TEST_F(Snapshot, AStoredFileKeepsTheNameUntilItGoes) {
  make_and_mount();
  expect_refusal("echo mine >$s; hwfs snapshot create m a", 0, "hides it");
  EXPECT_EQ(sh("echo still >>$s; cat $s; ls -A m"), "mine\nstill\n.hwfs-snapshots");
  EXPECT_EQ(sh("hwfs umount m; hwfs cat img .hwfs-snapshots; mount.hwfs img m; cat $s"), "mine\nstill\nmine\nstill");
  EXPECT_EQ(sh("rm $s; cat $s/a/.hwfs-snapshots; mkdir -p m/d/.hwfs-snapshots"), "mine");
  unmount_and_check();
  expect_refusal("mkdir -p new/.hwfs-snapshots; hwfs put img new/. /", 1, "kept for the snapshots");
}

TEST_F(Snapshot, OneThatIsInUseStays) {
  make_with_snapshot();
  const auto expect_busy = [&](const std::string& use) {
    expect_refusal(use + "; hwfs snapshot delete " + path("m") + " a", 1, "the snapshot 'a' is in use");
  };
  expect_busy("exec 3<$s/a/d/e");
  {
    Descriptor file(open(path("m/.hwfs-snapshots/a/d/f").c_str(), O_RDONLY));
    void* mapped = mmap(nullptr, 4, PROT_READ, MAP_SHARED, file.get(), 0);
    ASSERT_NE(mapped, MAP_FAILED);
    file = {};
    expect_busy("true");
    EXPECT_EQ(std::string(static_cast<char*>(mapped), 4), "old\n");
    munmap(mapped, 4);
  }
  EXPECT_THAT(sh("top=$PWD; cd $s/a; hwfs snapshot delete $top/m a || readlink /proc/self/cwd"),
              testing::EndsWith("/m/.hwfs-snapshots/a"));
  sh("diff -r -x fifo tree $s/a; hwfs search $s/a/large 7; hwfs snapshot delete m a; test ! -e $s/a");
  unmount_and_check();
}

TEST_F(SnapshotAsRoot, FileHandlesOutliveTheMountButNotTheSnapshot) {
  make_with_snapshot();
  std::vector<uint64_t> memory(MAX_HANDLE_SZ);
  auto* handle = reinterpret_cast<file_handle*>(memory.data());
  handle->handle_bytes = MAX_HANDLE_SZ;
  int mount_id = 0;
  ASSERT_EQ(name_to_handle_at(AT_FDCWD, path("m/.hwfs-snapshots/a/d/f").c_str(), handle, &mount_id, 0), 0);
  const auto read_by_handle = [&] {
    const Descriptor root(open(path("m").c_str(), O_RDONLY));
    const Descriptor file(open_by_handle_at(root.get(), handle, O_RDONLY));
    return file ? read_file(fmt::format("/proc/self/fd/{}", file.get())) : errno_text(errno);
  };
  remount();
  EXPECT_EQ(read_by_handle(), "old\n");
  sh("hwfs snapshot delete m a; hwfs snapshot create m a");
  EXPECT_EQ(read_by_handle(), errno_text(ESTALE));
}

TEST_F(Snapshot, ManyAreMadeReadListedAndDeletedAtOnce) {
  make_and_mount();
  // More than are kept open at a time.
  EXPECT_EQ(sh(R"sh(
    seq 100000 >m/f; long=$(printf '\xff%.0s' {1..252})
    seq -f "$long%g" 101 120 | xargs -P 4 -n 1 hwfs snapshot create m
    hwfs snapshot list m --json | grep -c freed_bytes
    printf '%s\n' $s/* | xargs -P 16 -I {} cmp m/f {}/f
    ls $s | xargs -P 4 -n 1 hwfs snapshot delete m; ls $s)sh"),
            "20");
  unmount_and_check();
}

TEST_F(Snapshot, AListIsLongerThanOneRead) {
  {
    TestVolume volume({16 * kMiB}, device::open_device(path("img"), {.create_bytes = 16 * kMiB}));
    for (int i = 100; i < 200; ++i) volume.stack().snapshots.create(std::string(252, '\xff') + std::to_string(i));
    volume.close();
  }
  mount();
  EXPECT_EQ(sh("hwfs snapshot list m --json | grep -c freed_bytes; ls $s | uniq | wc -l"), "100\n100");
}

TEST_F(Snapshot, TheMountFinishesADeletionThatNobodyWaitsFor) {
  make_and_mount("64M", "-b 1K");
  // Every other block is overwritten, so that the snapshot holds thousands of extents.
  sh("head -c 40M /dev/zero >m/f; hwfs snapshot create m a");
  {
    const Descriptor file(open(path("m/f").c_str(), O_WRONLY));
    for (uint64_t at = 0; at < 20 * kMiB; at += 2 * kKiB) ASSERT_EQ(file.write_at(at, text_bytes("x")), 0);
  }
  sh(R"sh(
    rm m/f; exec 3<>m/.hwfs-command; echo task=delete-snapshot argument=a >&3; exec 3>&-
    for try in {1..1000}; do (($(df --output=used m | tail -n 1) < 2000)) && exit; sleep 0.01; done; false)sh");
  unmount_and_check();
}

TEST_F(Snapshot, AFullVolumeSaysThatSnapshotsHoldItsSpace) {
  sh("mkhwfs -q img 8M");
  mount_with_log();
  // Each removal copies a block of another directory, until there is no room for that.
  EXPECT_THAT(sh(R"sh(
    mkdir m/{1..400}; touch m/{1..400}/f; hwfs snapshot create m a
    cat /dev/zero >m/filler || cat /dev/zero >>m/filler || true
    for i in {1..400}; do rm m/$i/f || break; done; ls m/$i $s/a/1)sh"),
              testing::ContainsRegex("rm: cannot remove [^\n]*No space left on device\n.*1:\nf\n\nm/[0-9]+:\nf$"));
  EXPECT_EQ(sh("grep -c \"snapshots hold space, and 'hwfs snapshot list' shows which\" log"), "1");
  unmount_and_check();
  expect_refusal("hwfs rm -r img /400", 1, "snapshots hold space");
  expect_refusal("echo text | hwfs put img - /new", 1, "snapshots hold space");
  sh("mount.hwfs img m; hwfs snapshot delete m a; rm -r m/*");
  unmount_and_check();
}

TEST_F(Snapshot, DamageIsNamedByItsPathInTheSnapshotAndCanBeSalvaged) {
  std::string bytes = random_bytes(20'000, 1);
  {
    TestVolume volume({16 * kMiB}, device::open_device(path("img"), {.create_bytes = 16 * kMiB}));
    const uint64_t offset = volume.offset_of(volume.block_of(volume.create("f", bytes), 4096));
    volume.stack().snapshots.create("a");
    volume.files().unlink(volume.root(), "f");
    volume.close();
    volume.poke(offset, "oops");
  }
  EXPECT_THAT(run("hwfs get --salvage img .hwfs-snapshots/a/f saved").output, HasSubstr("4096 to 8191 are doubtful"));
  EXPECT_TRUE(read_file(path("saved")) == bytes.replace(4096, 4, "oops"));
  sh("mount.hwfs img m -o ro,rescue; cmp $s/a/f saved; hwfs umount m");
  mount_with_log();
  expect_refusal("cat $s/a/f >/dev/null", 1, "Input/output error");
  EXPECT_THAT(sh("cat log"), HasSubstr("img: /.hwfs-snapshots/a/f: "));
  EXPECT_THAT(run("hwfs info m").output, HasSubstr("/.hwfs-snapshots/a/f"));
}

TEST_F(Snapshot, TheToolsReadItWithoutAMount) {
  make_with_snapshot();
  sh("ln -s /d/f m/absolute; ln -s ../../../d/f m/d/up; ln -s /.hwfs-snapshots/a/link m/back");
  sh("hwfs snapshot create m b; echo newest >m/d/f; hwfs umount m");
  EXPECT_EQ(sh("hwfs ls img .hwfs-snapshots; hwfs ls img /.hwfs-snapshots/a/d"), "a\nb\ne\nf");
  EXPECT_THAT(sh("hwfs ls -lR img .hwfs-snapshots"), HasSubstr(" a/relative -> d/f\n"));
  EXPECT_EQ(
      sh("for f in a/relative b/absolute b/d/up b/../a/link ../link ../back; do hwfs cat img .hwfs-snapshots/$f; done"),
      "old\nnew\nnew\nold\nnewest\nold");
  sh("hwfs get img / live; test ! -e live/.hwfs-snapshots; hwfs get img .hwfs-snapshots/a a; diff -r -x fifo tree a");
  EXPECT_EQ(sh("hwfs get img .hwfs-snapshots all; cat all/*/link"), "old\nnew");
  expect_refusal("hwfs cat img .hwfs-snapshots/c", 1, "it has no file");
  for (const char* change :
       {"put img tree/link .hwfs-snapshots/a", "put img tree/link back", "rm -rf img .hwfs-snapshots",
        "rm img .hwfs-snapshots/a/link", "mkdir -p img .hwfs-snapshots/c"}) {
    expect_refusal(std::string("hwfs ") + change, 1, "can only be read");
  }
}

TEST_F(Snapshot, EachHasASoundCopyOfADatabaseThatIsBeingWritten) {
  make_and_mount("256M");
  EXPECT_EQ(sh(R"sh(
    for mode in delete wal; do
      sqlite3 m/$mode "pragma journal_mode=$mode; create table t(k integer primary key, n, v); create index i on t(v);"
      while :; do
        echo "begin; insert into t(n, v) values (1, randomblob(900)), (-1, randomblob(900));
              update t set v = randomblob(900) where k % 16 = $((RANDOM % 16)) and k < 200; commit; select 1;"
      done | sqlite3 -bail -cmd 'pragma synchronous=off' m/$mode >$mode.commits &
      writers+=($!)
    done >/dev/null
    commits() { cat $1.commits 2>/dev/null | wc -l; }
    for i in {1..4}; do
      for mode in delete wal; do
        seen=$(commits $mode); while (($(commits $mode) == seen)); do kill -0 $!; sleep 0.01; done; echo $seen >$mode.$i
      done
      hwfs snapshot create m $i
    done
    kill ${writers[@]}; wait 2>/dev/null
    for i in {1..4}; do
      cp -r $s/$i copy$i
      for mode in delete wal; do
        sqlite3 copy$i/$mode "pragma integrity_check; select sum(n), count(*) > 2 * $(<$mode.$i) from t"
      done
    done | sort | uniq -c | xargs)sh"),
            "8 0|1 8 ok");
  unmount_and_check();
}

TEST_F(SnapshotAsRoot, OthersHaveThePermissionsThatTheyHadAndCannotChangeTheList) {
  mount_options = "allow_other";
  make_and_mount();
  sh("cp $(command -v hwfs) .; echo text | tee m/open >m/shut; chmod 600 m/shut");
  sh("hwfs snapshot create m a; chmod 600 m/open; chmod 644 m/shut");
  const std::string nobody = kAsNobody;
  EXPECT_EQ(sh(nobody + "cat $s/a/open"), "text");
  expect_refusal(nobody + "cat $s/a/shut", 1, "Permission denied");
  expect_refusal(nobody + "./hwfs search $s/a/shut text", 1, "may not read");
  expect_refusal(nobody + "./hwfs snapshot create m b", 1, "only root and the user who mounted it");
  expect_refusal(nobody + "./hwfs snapshot delete m a", 1, "only root and the user who mounted it");
}

TEST_F(SnapshotAsRoot, AMountOnItOrOfItKeepsItInUse) {
  make_with_snapshot();
  for (const auto& [from, on] : {std::pair{"tree", "$s/a/d"}, {"$s/a/d", "tree"}}) {
    EXPECT_THAT(
        sh(in_own_namespace(fmt::format("mount --bind {} {}; hwfs snapshot delete m a || umount {}", from, on, on))),
        HasSubstr("is in use"));
  }
  EXPECT_THAT(sh(R"sh(mkfifo ready done
    unshare -m sh -c 'mount -t tmpfs t m/.hwfs-snapshots/a/d; echo kept >m/.hwfs-snapshots/a/d/x; echo >ready; read _ <done
      cat m/.hwfs-snapshots/a/d/x' &
    read <ready; hwfs snapshot delete m a || true; echo >done; wait)sh"),
              testing::ContainsRegex("is in use.*\nkept"));
  EXPECT_THAT(sh(in_own_namespace("mount --bind $s tree; mount -t tmpfs t tree/a/d; ! hwfs snapshot delete m a")),
              HasSubstr("is in use"));
  // Another namespace has the same paths, on another file system.
  sh(R"sh(unshare -m sh -c 'umount -i -l m; mount -t tmpfs t m; mkdir -p m/.hwfs-snapshots/a/d
      mount -t tmpfs t m/.hwfs-snapshots/a/d; echo >ready; read _ <done' &
    trap 'echo >done; wait' EXIT; read <ready; hwfs snapshot delete m a)sh");
}

}  // namespace
}  // namespace hwfs::test
