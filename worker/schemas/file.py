"""How a file was read."""

from typing import Literal

from pydantic import BaseModel, Field

from worker.schemas.base import Choice

Form = Literal["column", "long", "wide", "rows", "grid"]
Container = Literal["gzip", "zip", "xlsx", "parquet"]


class FileReading(BaseModel):
    """How the file of a request was read. Each list stops after 20 entries, or 100 to pick from."""

    container: Container | None = Field(default=None, description="Null for plain text.")
    member: str | None = Field(default=None, description="The file within a zip archive.")
    sheet: str | None = None
    sheets: list[str] = Field(default=[], description="All those of the workbook.")
    encoding: str | None = Field(description="Null for a workbook and for Parquet.")
    separator: str | None
    decimal: Literal["point", "comma"] | None = Field(
        description="The decimal mark, where the numbers that were used show one."
    )
    header_line: int | None
    layout: Form = Field(
        description="One column of counts; a column of ids; a column, or a row, for each series; "
        "or a grid such as years by months."
    )
    columns: list[str] = Field(default=[], description="All that an option may name.")
    value_columns: list[str]
    time_columns: list[str]
    date_order: str | None = Field(description="Such as `dmy`.")
    week: Literal["iso", "mmwr"] | None = Field(default=None, description="Of numbered weeks.")
    year_start: int | None = Field(
        default=None, description="The month or week in which years begin, if not the first."
    )
    id_columns: list[str]
    covariate_columns: list[str]
    exposure_column: str | None = None
    ignored_columns: list[str]
    empty: Literal["missing", "zero"] | None = Field(
        default=None, description="What empty cells and dashes were read as, if there are any."
    )
    missing: list[str] = Field(default=[], description="Other cells that were read as missing.")
    selected: str | None
    n_rows: int
    n_series: int
    notes: list[str] = Field(description="What was left out or put right.")
    choices: list[Choice] = Field(
        default=[], description="Options that would settle what the warnings say was assumed."
    )
