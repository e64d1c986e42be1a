"""A file that is overwritten keeps its permissions, and its new contents are never more open."""

import os
import stat
import struct

import pytest

from qstap_cirq import Scene, save_scene
from qstap_cirq._output import write_text

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


def mode_of(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.txt").write_text("old")
    return tmp_path / "old.txt"


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o444, 0o200, 0o755], ids=oct)
def test_the_scratch_file_is_never_more_open_than_the_target(mode, old, monkeypatch):
    old.chmod(mode)
    seen, plain_open = [], os.open

    def watched_open(*arguments, **options):
        descriptor = plain_open(*arguments, **options)
        seen.append(mode_of(descriptor))
        return descriptor

    def pieces():
        seen.extend(mode_of(path) for path in old.parent.iterdir() if path != old)
        yield "newer"

    monkeypatch.setattr(os, "open", watched_open)
    write_text(old, pieces())
    assert len(seen) == 2 and not any(one & ~mode for one in seen)
    assert mode_of(old) == mode and old.stat().st_size == 5


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5", ".csv"])
def test_a_private_scene_stays_private_behind_a_link(suffix, old):
    old.chmod(0o600)
    link = old.with_name(f"link{suffix}")
    link.symlink_to(old)
    save_scene(Scene([1, 2], [[1], [3]]), link)
    assert mode_of(old) == 0o600 and old.stat().st_size > 3 and link.is_symlink()


def test_a_new_file_follows_the_umask(old):
    write_text(old.with_name("new.txt"), "new")
    assert mode_of(old.with_name("new.txt")) == mode_of(old)


def test_the_group_is_kept_or_else_loses_its_access(old, monkeypatch):
    group = 4321 if os.geteuid() == 0 else max(os.getgroups(), default=os.getegid())
    if group == old.stat().st_gid:
        pytest.skip("needs a second group")
    os.chown(old, -1, group)
    old.chmod(0o664)
    write_text(old, "new")
    assert (old.stat().st_gid, mode_of(old)) == (group, 0o664)

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    write_text(old, "newer")
    assert old.stat().st_gid != group and mode_of(old) == 0o644


def test_an_access_list_is_kept_and_the_folders_is_not_taken(old):
    entries = [(1, 6, -1), (2, 4, 4321), (4, 0, -1), (16, 4, -1), (32, 0, -1)]  # one more reader
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(old.parent, "system.posix_acl_default", access)
    except (OSError, AttributeError):
        pytest.skip("needs access control lists")
    write_text(old, "new")
    assert "system.posix_acl_access" not in os.listxattr(old)
    os.setxattr(old, "system.posix_acl_access", access)
    write_text(old, "newer")
    assert os.getxattr(old, "system.posix_acl_access") == access
