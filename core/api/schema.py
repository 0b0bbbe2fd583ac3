"""What the OpenAPI document says of every route."""

from typing import Any, ClassVar

from drf_spectacular.generators import SchemaGenerator

_FAULTS = {
    "400": "Refused. The body names the field, or gives the cause as `detail`.",
    "401": "No valid token was given.",
    "403": "The user's role does not allow this.",
    "404": "There is no such record or page.",
    "409": "The record is in use, or has changed since its `version` was read.",
    "413": "The body is past a limit on its size, which `detail` names.",
    "415": "The body is not of the type that this route takes.",
    "429": "Too many requests. `Retry-After` gives the seconds to wait.",
    "503": "The server is busy with other calculations. `Retry-After` gives the seconds to wait.",
    "507": "The server's disk is full. Nothing was changed.",
}
_RETRY = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}


class Generator(SchemaGenerator):
    """Makes the document once in a process: it takes seconds, and anyone may ask for it."""

    _made: ClassVar[dict[str, Any]] = {}

    def get_schema(self, request: Any = None, public: bool = False) -> dict[str, Any]:
        if request is None:
            return super().get_schema(request, public)
        if not self._made:
            self._made.update(super().get_schema(request, public))
        return self._made


def add_faults(result: dict[str, Any], **context: Any) -> dict[str, Any]:
    body = {"application/json": {"schema": {"type": "object"}}}
    for route, methods in result["paths"].items():
        calculates = "/calc/" in route or route.endswith("/what-if/")
        for method, operation in methods.items():
            for status, description in _FAULTS.items():
                if (method == "get" and status in ("409", "413", "415")) or (status == "503" and not calculates):
                    continue
                headers = {"headers": _RETRY} if status in ("429", "503") else {}
                operation["responses"].setdefault(status, {"description": description, "content": body, **headers})
    return result


def loosen_choices(result: dict[str, Any], **context: Any) -> dict[str, Any]:
    """A field's alternatives may overlap, as "any JSON" and null do, and `oneOf` would then admit neither."""
    for schema in result["components"]["schemas"].values():
        for field in schema.get("properties", {}).values():
            if "oneOf" in field and "discriminator" not in field:
                field["anyOf"] = field.pop("oneOf")
    return result
