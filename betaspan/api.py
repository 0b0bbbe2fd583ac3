"""`POST /api/v1/calc/KIND/`: a route for each kind, so that the OpenAPI document gives each one's request."""

import json
from typing import IO, Any

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import URLPattern, path
from django.views.decorators.csrf import csrf_exempt
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.views import APIView

from betaspan import calculations
from core._apart.site import CALCULATIONS
from core.roles import Role


def calc_routes() -> list[URLPattern]:
    return [path(f"calc/{kind}/", _calc_view(kind).as_view(), name=f"calc-{kind}") for kind in calculations.KINDS]


class _Unread(BaseParser):
    """Even parsing a large body would hold up every other thread, so that is left to the child."""

    media_type = "application/json"

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        return {"read": stream.read}


class _Answer(HttpResponse):
    @property
    def data(self) -> Any:
        """As on the answer of any other route."""
        return json.loads(self.content)


def _calc_view(kind: str) -> type[APIView]:
    class CalcView(APIView):
        write_role = Role.VIEWER
        parser_classes = [_Unread]

        @extend_schema(
            request=calculations.load(kind)[0],
            responses={200: OpenApiTypes.OBJECT, 400: OpenApiTypes.OBJECT},
            description=f"The same as `betaspan calc {kind}`. Nothing is stored.",
        )
        def post(self, request: Request) -> HttpResponse:
            body: Any = request.data
            read = body["read"] if body else lambda: b"{}"
            answer = CALCULATIONS.run(calculations._answer, lambda: (kind, read()))
            return _Answer(answer, content_type="application/json")

    return CalcView


@csrf_exempt
@login_not_required
def not_found(request: HttpRequest) -> JsonResponse:
    kinds = f" The kinds of calculation are {', '.join(calculations.KINDS)}." if "/calc/" in request.path else ""
    return JsonResponse({"detail": f"There is no such route; /api/schema/ lists them.{kinds}"}, status=404)
