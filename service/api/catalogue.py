"""The shape of `inar_engine.describe()`, for the OpenAPI document."""

from pydantic import BaseModel, Field


class CatalogueParameter(BaseModel):
    name: str
    meaning: str
    range: str
    lower: float | None = Field(description="Null where there is no bound.")
    upper: float | None
    floor: float | None = Field(description="The least value that a fit tries.")
    cap: float | None = Field(description="The greatest value that a fit tries.")
    whole: bool


class CatalogueThinning(BaseModel):
    name: str
    parameters: list[CatalogueParameter]


class CatalogueInnovation(CatalogueThinning):
    conditions: list[str] = Field(description="What the parameters must meet together.")


class CatalogueModel(CatalogueInnovation):
    summary: str
    authors: str
    thinning: str
    innovation: str | None
    derived: list[str]
    paper_parameters: list[str] | None = Field(description="Another set that `fixed` accepts.")
    structures: list[str]


class CatalogueMethod(BaseModel):
    name: str
    summary: str


class Catalogue(BaseModel):
    """The named models, and the parts that others are built from."""

    models: list[CatalogueModel]
    thinnings: list[CatalogueThinning]
    innovations: list[CatalogueInnovation]
    terms: list[CatalogueMethod] = Field(description="What the mean may be made of.")
    methods: list[CatalogueMethod]
