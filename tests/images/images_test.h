#pragma once

#include <gmock/gmock.h>
#include <unistd.h>

#include "tests/support/mount_test.h"

namespace hwfs::test {

class ImagesTest : public ShellTest {
 protected:
  // Makes the directory "tree", with every kind of file that needs no root.
  void make_tree() {
    sh(R"sh(mkdir -p tree/sub/deep tree/empty; cd tree
      echo hello >sub/text; : >nothing; seq 200000 >long; ln sub/text sub/deep/twin; mkfifo fifo
      ln -s sub/text link; ln -s /nowhere/$(printf %0200d 0) dangling; echo odd >$'caf\xc3\xa9 \xff\n\e-name'
      truncate -s 20M sparse hole; echo middle | dd of=sparse bs=1 seek=10M conv=notrunc status=none
      setfattr -n user.colour -v blue long sub; setfacl -m u:4321:r,g:4321:rw sub/text; setfacl -d -m u:4321:rx sub
      chmod 2750 sub/deep; chmod 400 long; chmod 1777 empty; chmod 750 .
      find . -exec touch -h -d '2001-02-03 04:05:06.123456789' {} +)sh");
  }

  // Everything about a tree that a copy must keep.
  std::string describe(const std::string& directory) {
    return sh("cd " + directory + R"sh(
      find . -printf '%p %M %n %U:%G %T@ %l\n' | sort; find . -type f -print0 | sort -z | xargs -0 cksum
      find . -print0 | sort -z | xargs -0 getfattr -h -d -m - -e hex)sh");
  }

  // Runs the script in the directory "home", as an ordinary user even if we are root.
  std::string as_user(const std::string& script) {
    sh("mkdir -p home");
    if (geteuid() != 0) return "cd home; " + script;
    sh("chmod 755 .; chown 65534 home; mkdir -p bin; for name in mkhwfs hwfs; do cp -u $(command -v $name) bin; done");
    return std::string("export PATH=$PWD/bin:/usr/bin; cd home; ") + kAsNobody + "bash -ec " + test::quoted(script);
  }
};

}  // namespace hwfs::test
