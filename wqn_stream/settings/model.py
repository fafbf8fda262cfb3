"""The service's settings."""

from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    model_validator,
)

from ..correction.settings import CorrectorSettings
from ..errors import UserError
from ..inputs.text_files import read_text
from ..inputs.units import check_unit


def _split(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value


def split_address(address: str) -> tuple[str, int]:
    """Host and port from HOST:PORT. A bare port is on loopback."""
    host, _, port = address.rpartition(":")
    if not port.isdecimal() or int(port) > 65535 or "/" in host:
        raise ValueError("should be PORT or HOST:PORT, such as 8080 or 0.0.0.0:8080")
    return host.strip("[]") or "127.0.0.1", int(port)


def _check_address(address: str) -> str:
    split_address(address)
    return address


def _check_broker(url: str) -> str:
    if "@" in url:
        raise ValueError("should hold no credentials: use WQN_MQTT_USERNAME and WQN_MQTT_PASSWORD")
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna")  # As a lookup would.
        valid = parts.scheme in ("mqtt", "mqtts") and host and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise ValueError("should be mqtt://HOST:PORT or mqtts://HOST:PORT")
    return url


Name = Annotated[str, Field(min_length=1, max_length=200)]
Address = Annotated[str, AfterValidator(_check_address)]
Names = Annotated[tuple[str, ...], BeforeValidator(_split)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


class SourceSettings(Section):
    name: Name | None = None
    id: Name | None = None
    host: Name | None = None
    network: bool = False
    unit: Annotated[str, AfterValidator(check_unit)] | None = None
    scaling_factor: float | None = Field(None, gt=0)
    include: Names = ()
    exclude: Names = ()
    new_case_after_s: float = Field(300.0, gt=0)


class OutputSettings(Section):
    name: Name | None = None


class MarkSettings(Section):
    stream: Name | None = None
    channel: Name | None = None
    threshold: float = 0.5
    length_s: float = Field(1.0, gt=0, le=600)


class MqttSettings(Section):
    url: Annotated[str, AfterValidator(_check_broker)] | None = None
    client_id: Name | None = None
    username: SecretStr | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    control: bool = False

    @model_validator(mode="after")
    def _password_has_a_user(self) -> "MqttSettings":
        if (self.password or self.password_file) and not self.username:
            raise ValueError("has a password, and so needs a username (WQN_MQTT_USERNAME)")
        return self


class HttpSettings(Section):
    address: Address | None = None
    default_address: Address | None = None
    address_file: Path | None = None
    control: bool = False
    look_back_mb: float | None = Field(None, ge=0.1, le=100_000)
    token: SecretStr | None = None
    token_file: Path | None = None

    @property
    def served_address(self) -> str | None:
        return self.address or self.default_address


class RecordSettings(Section):
    folder: Path | None = None


class Settings(Section):
    source: SourceSettings = SourceSettings()
    correction: CorrectorSettings = CorrectorSettings()
    marks: MarkSettings = MarkSettings()
    output: OutputSettings = OutputSettings()
    mqtt: MqttSettings = MqttSettings()
    http: HttpSettings = HttpSettings()
    record: RecordSettings = RecordSettings()

    def provenance(self) -> dict[str, str]:
        """What shapes the output: the settings, which hold no secret, and the weights' digest."""
        settings = self.model_dump_json(include={"source", "correction", "marks"})
        return {"settings": settings, "weights": self.correction.loaded_model().digest}


def reveal(secret: SecretStr | None, file: Path | None) -> str | None:
    """A secret that was given as such, or as the content of a file."""
    if secret is not None or file is None:
        return secret.get_secret_value() if secret else None
    try:
        return read_text(file).strip()
    except OSError as error:
        raise UserError(f"Cannot read the secret in {file}: {error.strerror}.") from None
