import pytest

from worker.broker import create_celery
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
