import pytest

from tests.stack import Store
from worker.broker import create_celery
from worker.resources import cores
from worker.settings import Settings, StartupError


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("INAR_PORT", "http"),
        ("INAR_WORKERS", "0"),
        ("INAR_RESULT_TTL", "nan"),
        ("INAR_MAX_VALUES", "-1"),
        ("INAR_LOG_LEVEL", "loud"),
        ("INAR_CORS_ORIGINS", "example.org"),
        ("INAR_REDIS_URL", "http://:secret@localhost"),
        ("INAR_REDIS_URL", "sentinel://:secret@one:26379,two:26379/0"),
        ("INAR_BROKER_URL", "sqs://key:secret@"),
        ("INAR_BLOB_URL", "s3://key:secret@bucket"),
        ("INAR_BLOB_URL", "gs://bucket"),
        ("INAR_API_KEYS", "ann:secret,bob:secret"),
        ("INAR_API_KEYS", "secret,ann:"),
        ("INAR_API_KEYS", " , "),
    ],
)
def test_a_bad_setting_is_named_in_one_line_without_its_value(name, value):
    with pytest.raises(StartupError, match=f"^{name} is not valid: .+$") as caught:
        Settings.load({name: value})
    assert "secret" not in str(caught.value)


def test_variables_are_read_and_secrets_are_not_shown():
    settings = Settings.load(
        {"INAR_API_KEYS": "secret, ann:b", "INAR_MAX_LAG": "7", "INAR_PORT": ""}
    )
    assert (settings.api_keys, settings.max_lag, settings.port) == (("secret", "ann:b"), 7, 8000)
    assert "secret" not in repr(settings)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "inar.example"])
def test_listening_beyond_loopback_needs_keys_or_a_proxy(host):
    with pytest.raises(StartupError, match="INAR_API_KEYS"):
        Settings(host=host).check_exposure()
    Settings(host=host, api_keys="k").check_exposure()
    Settings(host=host, behind_proxy=True).check_exposure()


def test_celery_takes_only_json_and_no_other_broker(monkeypatch):
    monkeypatch.setenv("CELERY_BROKER_URL", "memory://")
    monkeypatch.setenv("CELERY_RESULT_BACKEND", "cache+memory://")
    conf = create_celery(Settings(redis_url="redis://localhost:1/3")).conf
    assert (conf.broker_url, conf.result_backend) == ("redis://localhost:1/3", None)
    assert conf.accept_content == ["json"]


def test_celery_checks_the_certificate_of_a_tls_broker():
    conf = create_celery(Settings(redis_url="rediss://localhost:1/0")).conf
    assert conf.broker_url.endswith("ssl_cert_reqs=required")


def test_celery_gets_the_password_and_the_database_however_they_are_written(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("s")  # short, for a socket's path
    with Store(tmp_path, "--unixsocket", "store.sock") as store:
        for url in (
            f"redis://127.0.0.1:{store.port}?db=3&password=p%40ss",
            f"redis://default:p%40ss@127.0.0.1:{store.port}/3",
            f"unix://{tmp_path}/store.sock?db=3&password=p%40ss",
        ):
            with create_celery(Settings(redis_url=url)).connection_for_write() as connection:
                assert connection.default_channel.client.client_info()["db"] == 3


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "150000 100000"}, 2),
        ({"pod/cpu.max": "20000 100000", "pod/app/cpu.max": "400000 100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_the_default_workers_are_within_a_containers_quota(monkeypatch, tmp_path, files, expected):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    for name, text in (files | {"own": "0::/pod/app"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cores(tmp_path, tmp_path / "own") == expected
