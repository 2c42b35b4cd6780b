"""How a CSV file was read."""

from pydantic import BaseModel, ConfigDict


class FileReading(BaseModel):
    """How the CSV file of a request was read."""

    model_config = ConfigDict(extra="allow")
