"""JSON Schemas of the site and profile formats."""

from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from lrec_ctl.site.schema import SiteFile
from lrec_profiles.schema import AnyProfile


class _ForToml(GenerateJsonSchema):
    """TOML has no null: an optional key is simply absent."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        if schema.get("default") is None:
            return self.generate_inner(schema["schema"])
        return super().default_schema(schema)


def site_schema() -> dict[str, Any]:
    return _schema(SiteFile, "lrec-ctl site")


def profile_schema() -> dict[str, Any]:
    return _schema(AnyProfile, "lrec-ctl profile")


def _schema(model: Any, title: str) -> dict[str, Any]:
    body = TypeAdapter(model).json_schema(schema_generator=_ForToml)
    return {"$schema": _ForToml.schema_dialect, **body, "title": title}
