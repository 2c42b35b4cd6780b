"""How a CSV file was read."""

from typing import Literal

from pydantic import BaseModel, Field

Form = Literal["column", "long", "wide", "rows"]


class FileReading(BaseModel):
    """How the CSV file of a request was read. Each list stops after 20 entries."""

    encoding: str
    separator: str
    decimal: Literal["point", "comma"] | None = Field(
        description="The decimal mark, where the numbers that were used show one."
    )
    header_line: int | None
    layout: Form = Field(
        description="One column of counts; a column of ids; a column, or a row, for each series."
    )
    value_columns: list[str]
    time_columns: list[str]
    date_order: str | None = Field(description="Such as `dmy`.")
    id_columns: list[str]
    covariate_columns: list[str]
    ignored_columns: list[str]
    selected: str | None
    n_rows: int
    n_series: int
    notes: list[str] = Field(description="What was left out or put right.")
