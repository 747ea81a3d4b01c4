import os
import stat

import pytest

from lrec_ctl.storage.atomic import create_atomically, replacing, reserve, write_atomically


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    (path := tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("file", "old")]


def test_a_replaced_file_keeps_its_mode_and_a_given_mode_beats_the_umask(tmp_path):
    path = tmp_path / "file"
    umask = os.umask(0o077)
    try:
        write_atomically(path, b"one", mode=0o640)
        write_atomically(path, b"two")
    finally:
        os.umask(umask)
    assert (stat.S_IMODE(path.stat().st_mode), path.read_text()) == (0o640, "two")


def test_reserved_space_is_written_in_place(tmp_path):
    path, draft = tmp_path / "state.json", tmp_path / "state.next"
    reserve(draft, 4096)
    inode = draft.stat().st_ino
    write_atomically(path, b"{}", reserved=draft)
    assert (path.stat().st_ino, path.read_bytes(), draft.exists()) == (inode, b"{}", False)


def test_the_longest_name_can_be_written(tmp_path):
    write_atomically(path := tmp_path / ("n" * 255), b"x")
    assert path.read_bytes() == b"x"


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_creating_keeps_a_file_that_appears_during_the_write(tmp_path, mocker, has_hard_links):
    if not has_hard_links:
        mocker.patch("os.link", side_effect=PermissionError)
    create_atomically(tmp_path / "first", b"ours")
    mocker.patch("os.fsync", lambda _: (tmp_path / "second").write_text("theirs"))
    with pytest.raises(FileExistsError):
        create_atomically(tmp_path / "second", b"ours")
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {
        "first": "ours",
        "second": "theirs",
    }
