import pytest

from ivs_core.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        returned = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert returned == status, err
        return out + err

    return run
